apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: tailrace-linux
spec:
  selector:
    matchLabels: { app: tailrace-linux }
  template:
    metadata:
      labels: { app: tailrace-linux }
    spec:
      nodeSelector: { kubernetes.io/os: linux }
      tolerations: [{ operator: Exists }]
      priorityClassName: system-node-critical
      serviceAccountName: tailrace
      terminationGracePeriodSeconds: 30
      containers:
        - name: tailrace
          image: tailrace-linux
          args: [run, --listen, "0.0.0.0:9480", --stop-timeout, "20"]
          envFrom: [{ configMapRef: { name: aws } }]
          env:
            # So that it leaves its own log out.
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: POD_NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
          securityContext:
            # Root owns the logs, so it needs no capability to read them.
            runAsUser: 0
            capabilities: { drop: [ALL] }
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile: { type: RuntimeDefault }
          resources:
            requests: { cpu: 100m, memory: 192Mi }
            limits: { memory: 384Mi }
          volumeMounts:
            - { name: config, mountPath: /etc/tailrace, readOnly: true }
            - { name: logs, mountPath: /var/log/pods, readOnly: true }
            - { name: state, mountPath: /var/lib/tailrace }
          # /healthz also fails while a destination is down, which a restart would not mend.
          livenessProbe:
            httpGet: { port: 9480, path: /status }
            initialDelaySeconds: 60
            periodSeconds: 30
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { port: 9480, path: /healthz }
            periodSeconds: 30
            timeoutSeconds: 10
      volumes:
        - { name: config, configMap: { name: linux } }
        - { name: logs, hostPath: { path: /var/log/pods, type: Directory } }
        - { name: state, hostPath: { path: /var/lib/tailrace, type: DirectoryOrCreate } }
