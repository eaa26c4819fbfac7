apiVersion: v1
kind: ServiceAccount
metadata:
  name: shop
automountServiceAccountToken: false
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shop
spec:
  selector:
    matchLabels: { app: shop }
  template:
    metadata:
      labels: { app: shop }
    spec:
      os: { name: windows }
      nodeSelector: { kubernetes.io/os: windows }
      serviceAccountName: shop
      terminationGracePeriodSeconds: 30
      containers:
        - name: shop
          image: shop
          env: [{ name: AWS_REGION, value: us-east-1 }]
          ports: [{ containerPort: 80 }]
          lifecycle:
            # Not every Windows release tells a container's process of its stop.
            preStop:
              exec:
                command: ['C:\tailrace\node.exe', 'C:\tailrace\dist\tailrace.js', stop]
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 2Gi }
          volumeMounts:
            - { name: logs, mountPath: 'C:\inetpub\logs' }
            - { name: state, mountPath: 'C:\state' }
          # /healthz also fails while a destination is down, which a restart would not mend.
          livenessProbe:
            httpGet: { port: 9480, path: /status }
            initialDelaySeconds: 60
            periodSeconds: 30
            timeoutSeconds: 10
          # The site's, so that an outage of the logs takes no pod out of service.
          readinessProbe:
            tcpSocket: { port: 80 }
      volumes:
        - { name: logs, emptyDir: {} }
        - { name: state, emptyDir: {} }
