# One gateway. An overlay gives it a name, a node and its own gateway.yaml; see ../example.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [state.yaml, deployment.yaml, pod-monitor.yaml]
configMapGenerator:
  - name: fieldmux
    files: [gateway.yaml]
