apiVersion: apps/v1
kind: Deployment
metadata: {name: registry}
spec:
  replicas: 2
  # Two releases must not share a database.
  strategy: {type: Recreate}
  selector: {matchLabels: {app: registry}}
  template:
    metadata:
      labels: {app: registry, role: service}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 60
      containers:
        - name: registry
          image: orem
          args: [serve, registry]
          envFrom:
            - secretRef: {name: orem-network}
            - secretRef: {name: orem-registry}
          ports: [{name: http, containerPort: 8080}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 10}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: public, mountPath: /etc/orem, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: public, configMap: {name: orem-public}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: demand}
spec:
  replicas: 2
  # Two releases must not share a database.
  strategy: {type: Recreate}
  selector: {matchLabels: {app: demand}}
  template:
    metadata:
      labels: {app: demand, role: service}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 60
      containers:
        - name: demand
          image: orem
          args: [serve, demand]
          envFrom:
            - secretRef: {name: orem-network}
            - secretRef: {name: orem-demand}
          ports: [{name: http, containerPort: 8080}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 10}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: public, mountPath: /etc/orem, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: public, configMap: {name: orem-public}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: auction}
spec:
  replicas: 2
  # Two releases must not share a database.
  strategy: {type: Recreate}
  selector: {matchLabels: {app: auction}}
  template:
    metadata:
      labels: {app: auction, role: service}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 60
      containers:
        - name: auction
          image: orem
          args: [serve, auction]
          envFrom:
            - secretRef: {name: orem-network}
            - secretRef: {name: orem-auction}
          ports: [{name: http, containerPort: 8080}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 10}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: public, mountPath: /etc/orem, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: public, configMap: {name: orem-public}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: compliance}
spec:
  replicas: 2
  # Two releases must not share a database.
  strategy: {type: Recreate}
  selector: {matchLabels: {app: compliance}}
  template:
    metadata:
      labels: {app: compliance, role: service}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 60
      containers:
        - name: compliance
          image: orem
          args: [serve, compliance]
          envFrom:
            - secretRef: {name: orem-network}
            - secretRef: {name: orem-compliance}
          ports: [{name: http, containerPort: 8080}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 10}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 3Gi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: public, mountPath: /etc/orem, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: public, configMap: {name: orem-public}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: settlement}
spec:
  replicas: 2
  # Two releases must not share a database.
  strategy: {type: Recreate}
  selector: {matchLabels: {app: settlement}}
  template:
    metadata:
      labels: {app: settlement, role: service}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 60
      containers:
        - name: settlement
          image: orem
          args: [serve, settlement]
          envFrom:
            - secretRef: {name: orem-network}
            - secretRef: {name: orem-settlement}
          ports: [{name: http, containerPort: 8080}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 10}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 3Gi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: public, mountPath: /etc/orem, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: public, configMap: {name: orem-public}}
        - {name: tmp, emptyDir: {}}
