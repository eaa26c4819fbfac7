# One agent on each node. Set the images and AWS_REGION, give the service account a role, then: kubectl apply -k .
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tailrace
resources: [namespace.yaml, linux.yaml, windows.yaml]
images:
  - { name: tailrace, newName: 111122223333.dkr.ecr.us-east-1.amazonaws.com/tailrace }
  - { name: tailrace-linux, newName: 111122223333.dkr.ecr.us-east-1.amazonaws.com/tailrace-linux }
configMapGenerator:
  - { name: aws, literals: [AWS_REGION=us-east-1] }
  - { name: linux, files: [appsettings.json=linux.json] }
  - { name: windows, files: [appsettings.json=windows.json] }
