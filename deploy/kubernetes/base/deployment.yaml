apiVersion: apps/v1
kind: Deployment
metadata:
  name: fieldmux
spec:
  # A bus has one master, so the old pod ends before the new one starts.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: fieldmux}
  template:
    metadata:
      labels: {app.kubernetes.io/name: fieldmux}
    spec:
      # CAN interfaces and EtherNet/IP need the node's own network.
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      # No other node has the bus, so the pod stays when its node loses touch with the cluster.
      tolerations:
        - {key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute}
        - {key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10502
        runAsGroup: 10502
        fsGroup: 10502
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          image: fieldmux
          imagePullPolicy: IfNotPresent
          args: [run, /etc/fieldmux/gateway.yaml]
          readinessProbe:
            httpGet: {path: /readyz, port: 9480}
            periodSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: 9480}
            initialDelaySeconds: 5
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 3
          # No limit on the processor: throttling pauses a process for longer than a scan.
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/fieldmux, readOnly: true}
            - {name: state, mountPath: /var/lib/fieldmux}
      volumes:
        - name: config
          configMap: {name: fieldmux}
        - name: state
          persistentVolumeClaim: {claimName: fieldmux}
