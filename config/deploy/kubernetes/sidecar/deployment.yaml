apiVersion: v1
kind: ServiceAccount
metadata:
  name: app
automountServiceAccountToken: false
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
spec:
  selector:
    matchLabels: { app: app }
  template:
    metadata:
      labels: { app: app }
    spec:
      os: { name: linux }
      nodeSelector: { kubernetes.io/os: linux }
      serviceAccountName: app
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      initContainers:
        - name: tailrace
          image: tailrace-linux
          # This makes it a sidecar: it starts before the application, and is stopped after it.
          restartPolicy: Always
          # A folder of its own, as the volume's root is open to the pod's group.
          args: [run, --drain-on-stop, --state-dir, /var/lib/tailrace/state, --listen, "0.0.0.0:9480"]
          env: [{ name: AWS_REGION, value: us-east-1 }]
          securityContext:
            capabilities: { drop: [ALL] }
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { memory: 256Mi }
          volumeMounts:
            - { name: config, mountPath: /etc/tailrace, readOnly: true }
            - { name: logs, mountPath: /var/log/app, readOnly: true }
            - { name: state, mountPath: /var/lib/tailrace }
          # /healthz also fails while a destination is down, which a restart would not mend.
          livenessProbe:
            httpGet: { port: 9480, path: /status }
            initialDelaySeconds: 60
            periodSeconds: 30
            timeoutSeconds: 10
      containers:
        - name: app
          image: your-application
          securityContext:
            capabilities: { drop: [ALL] }
            allowPrivilegeEscalation: false
          volumeMounts:
            - { name: logs, mountPath: /var/log/app }
      volumes:
        - { name: config, configMap: { name: app-tailrace } }
        - { name: logs, emptyDir: {} }
        - { name: state, emptyDir: {} }
