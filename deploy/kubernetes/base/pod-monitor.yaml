# For the Prometheus Operator.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: fieldmux
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: fieldmux}
  podMetricsEndpoints:
    - interval: 15s
      relabelings:
        - action: replace
          targetLabel: __address__
          sourceLabels: [__meta_kubernetes_pod_ip]
          replacement: "$1:9480"
        - {action: replace, targetLabel: job, replacement: fieldmux}
        # A gateway's series outlast its pods.
        - {action: replace, targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_node_name]}
        - {action: labeldrop, regex: pod}
