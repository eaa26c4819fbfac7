apiVersion: v1
kind: Namespace
metadata:
  name: tailrace
  labels:
    # For the node's folders, and for HostProcess.
    pod-security.kubernetes.io/enforce: privileged
---
# It needs no right in the cluster: namespace, pod and container come from the paths of the logs.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: tailrace
automountServiceAccountToken: false
