apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: fieldmux
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 64Mi}
