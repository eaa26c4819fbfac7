# An application that logs to files, with the agent beside it. It meets the "restricted" Pod Security Standard.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml]
images:
  - { name: tailrace-linux, newName: 111122223333.dkr.ecr.us-east-1.amazonaws.com/tailrace-linux }
configMapGenerator:
  - { name: app-tailrace, files: [appsettings.json] }
