# Two cabinets, each with a node of its own: kubectl apply -k deploy/kubernetes/example
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: fieldmux
resources: [namespace.yaml, press, oven]
patches:
  # Recreate does not cover a pod that is deleted or evicted. A host port does, because the
  # scheduler waits until it is free. It is not in the base, since podman 4.3 would refuse it.
  - target: {kind: Deployment}
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/ports
        value: [{name: http, containerPort: 9480, hostPort: 9480}]
images:
  - {name: fieldmux, newName: registry.example/fieldmux, newTag: 0.1.0}
