# A HostProcess container, as no other kind can see the node's Event Log. Paths are the node's own, the state's too.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: tailrace-windows
spec:
  selector:
    matchLabels: { app: tailrace-windows }
  template:
    metadata:
      labels: { app: tailrace-windows }
    spec:
      nodeSelector: { kubernetes.io/os: windows }
      tolerations: [{ operator: Exists }]
      priorityClassName: system-node-critical
      serviceAccountName: tailrace
      terminationGracePeriodSeconds: 30
      hostNetwork: true
      securityContext:
        windowsOptions: { hostProcess: true, runAsUserName: 'NT AUTHORITY\SYSTEM' }
      containers:
        - name: tailrace
          image: tailrace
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
            - --stop-timeout
            - "20"
          lifecycle:
            # The stop of a HostProcess container reaches only the cmd that started the agent.
            preStop:
              exec:
                command:
                  - '%CONTAINER_SANDBOX_MOUNT_POINT%\tailrace\node.exe'
                  - '%CONTAINER_SANDBOX_MOUNT_POINT%\tailrace\dist\tailrace.js'
                  - stop
                  - --state-dir
                  - 'C:\ProgramData\Tailrace\state'
          envFrom: [{ configMapRef: { name: aws } }]
          env:
            # So that it leaves its own log out.
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: POD_NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            # Windows counts committed memory, which is more than what is resident.
            limits: { memory: 768Mi }
          volumeMounts:
            - { name: config, mountPath: /config, readOnly: true }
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
        - { name: config, configMap: { name: windows } }
