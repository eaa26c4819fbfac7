# One agent on each Windows node. It is a HostProcess container, as no other kind can see the node's Event Log, ETW
# or counters. Paths in the config are the node's own. Set the image, the region and the stream before applying.
apiVersion: v1
kind: Namespace
metadata:
  name: tailrace
  labels:
    pod-security.kubernetes.io/enforce: privileged
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: tailrace
  namespace: tailrace
data:
  appsettings.json: |
    {
      "Sources": [
        { "Id": "System", "SourceType": "WindowsEventLogSource", "LogName": "System" },
        { "Id": "Application", "SourceType": "WindowsEventLogSource", "LogName": "Application" }
      ],
      "Sinks": [
        {
          "Id": "Events",
          "SinkType": "KinesisFirehose",
          "StreamName": "windows-events",
          "Region": "us-east-1",
          "Format": "json"
        }
      ],
      "Pipes": [
        { "Id": "SystemToEvents", "SourceRef": "System", "SinkRef": "Events" },
        { "Id": "ApplicationToEvents", "SourceRef": "Application", "SinkRef": "Events" }
      ]
    }
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: tailrace
  namespace: tailrace
spec:
  selector:
    matchLabels:
      app: tailrace
  template:
    metadata:
      labels:
        app: tailrace
    spec:
      nodeSelector:
        kubernetes.io/os: windows
      tolerations:
        - operator: Exists
      # Credentials come from the node's role.
      automountServiceAccountToken: false
      hostNetwork: true
      securityContext:
        windowsOptions:
          hostProcess: true
          runAsUserName: NT AUTHORITY\SYSTEM
      terminationGracePeriodSeconds: 30
      containers:
        - name: tailrace
          image: 111122223333.dkr.ecr.us-east-1.amazonaws.com/tailrace:latest
          # The image's files and the mounts lie under this variable, not at C:\.
          command:
            - '%CONTAINER_SANDBOX_MOUNT_POINT%\tailrace\node.exe'
            - '%CONTAINER_SANDBOX_MOUNT_POINT%\tailrace\dist\tailrace.js'
          args:
            - run
            - --config
            - '%CONTAINER_SANDBOX_MOUNT_POINT%\config\appsettings.json'
            - --state-dir
            - 'C:\ProgramData\Tailrace\state'
            - --listen
            - 127.0.0.1:9480
          volumeMounts:
            - name: config
              mountPath: /config
          resources:
            requests:
              cpu: 100m
              memory: 256Mi
          # /healthz also fails while a destination is down, which a restart would not mend.
          livenessProbe:
            httpGet: { host: 127.0.0.1, port: 9480, path: /status }
            initialDelaySeconds: 60
            periodSeconds: 30
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { host: 127.0.0.1, port: 9480, path: /healthz }
            periodSeconds: 30
            timeoutSeconds: 10
      volumes:
        - name: config
          configMap:
            name: tailrace
