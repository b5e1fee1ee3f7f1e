apiVersion: v1
kind: Namespace
metadata:
  name: fieldmux
  labels:
    # The stricter levels forbid hostNetwork.
    pod-security.kubernetes.io/enforce: privileged
