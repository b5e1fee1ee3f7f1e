apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
nameSuffix: -oven
labels:
  - pairs: {app.kubernetes.io/instance: oven}
    includeSelectors: true
    fields: [{kind: PodMonitor, path: spec/selector/matchLabels, create: true}]
configMapGenerator:
  - {name: fieldmux, behavior: replace, files: [gateway.yaml]}
patches:
  - target: {kind: Deployment}
    patch: |
      - {op: add, path: /spec/template/spec/nodeSelector, value: {kubernetes.io/hostname: oven-cabinet}}
