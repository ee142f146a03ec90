apiVersion: v1
kind: Service
metadata: {name: console}
spec:
  selector: {app: console}
  ports: [{name: http, port: 8080}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: console}
spec:
  serviceName: console
  replicas: 1
  selector: {matchLabels: {app: console}}
  template:
    metadata:
      labels: {app: console, role: client}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: console
          image: orem
          args: [console]
          envFrom:
            - secretRef: {name: orem-network}
            - secretRef: {name: orem-console}
          env:
            - {name: OREM_CONSOLE_HOST, value: 0.0.0.0}
            - {name: OREM_CONSOLE_PORT, value: "8080"}
            - {name: OREM_CONSOLE_DATA, value: /data}
          ports: [{name: http, containerPort: 8080}]
          readinessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 10}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 3Gi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: public, mountPath: /etc/orem, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: data, mountPath: /data}
      volumes:
        - {name: public, configMap: {name: orem-public}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}
