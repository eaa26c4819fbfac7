# The image of ../../iis, whose entry point is the agent.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml]
images:
  - { name: shop, newName: 111122223333.dkr.ecr.us-east-1.amazonaws.com/shop }
