# Deletes itself when it is done, so that applying the manifests runs it again.
apiVersion: batch/v1
kind: Job
metadata: {name: provision}
spec:
  ttlSecondsAfterFinished: 60
  template:
    metadata:
      labels: {app: provision, role: admin}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      restartPolicy: OnFailure
      containers:
        - name: provision
          image: orem
          args: [provision, --replicas, "3", --outsiders, /etc/orem/outsiders.json]
          envFrom:
            - secretRef: {name: orem-network}
            - secretRef: {name: orem-admin}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 512Mi}}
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
