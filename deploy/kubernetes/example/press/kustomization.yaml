apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
nameSuffix: -press
labels:
  - pairs: {app.kubernetes.io/instance: press}
    includeSelectors: true
    fields: [{kind: PodMonitor, path: spec/selector/matchLabels, create: true}]
configMapGenerator:
  - {name: fieldmux, behavior: replace, files: [gateway.yaml]}
patches:
  - target: {kind: Deployment}
    patch: |
      - {op: add, path: /spec/template/spec/nodeSelector, value: {kubernetes.io/hostname: press-cabinet}}
