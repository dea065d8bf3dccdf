apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: dispatchd
spec:
  replicas: 2
  # A standby is never ready, so a rolling update would wait on it for ever.
  updateStrategy: {type: OnDelete}
  template:
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: dispatchd}
      containers:
        - name: dispatchd
          env:
            - {name: DISPATCHD_STORE__PASSWORD_FILE, value: /run/dispatchd/store-password}
          readinessProbe: {periodSeconds: 1}
      volumes:
        - {name: state, persistentVolumeClaim: null, emptyDir: {}}
