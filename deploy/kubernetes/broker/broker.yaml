apiVersion: v1
kind: Namespace
metadata:
  name: dispatchd-broker
  labels: {pod-security.kubernetes.io/enforce: restricted, app.kubernetes.io/part-of: dispatchd}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mosquitto
spec:
  replicas: 1
  serviceName: mosquitto
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: mosquitto}
  template:
    metadata:
      labels: {app.kubernetes.io/name: mosquitto}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1883
        runAsGroup: 1883
        fsGroup: 1883
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: mosquitto
          image: eclipse-mosquitto:2.0.22
          ports:
            - {name: floor, containerPort: 1883}
            - {name: daemons, containerPort: 1884}
          livenessProbe:
            tcpSocket: {port: floor}
            periodSeconds: 30
          readinessProbe:
            tcpSocket: {port: floor}
          resources:
            requests: {cpu: 250m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /mosquitto/data}
            - {name: config, mountPath: /mosquitto/config, readOnly: true}
            - {name: secrets, mountPath: /mosquitto/secrets, readOnly: true}
      volumes:
        - {name: config, configMap: {name: mosquitto}}
        - {name: secrets, secret: {secretName: mosquitto, defaultMode: 0440}}
        - {name: data, persistentVolumeClaim: {claimName: data}}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: data
spec:
  accessModes: [ReadWriteOncePod]
  resources:
    requests: {storage: 2Gi}
---
# Inside the cluster only. Give the floor a Service of its own, without the daemons' port.
apiVersion: v1
kind: Service
metadata:
  name: mosquitto
spec:
  selector: {app.kubernetes.io/name: mosquitto}
  ports:
    - {name: floor, port: 1883, targetPort: floor}
    - {name: daemons, port: 1884, targetPort: daemons}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mosquitto
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mosquitto}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 1883}, {port: 8883}]
    - ports: [{port: 1884}]
      from:
        - namespaceSelector:
            matchLabels: {app.kubernetes.io/part-of: dispatchd}
          podSelector:
            matchLabels: {app.kubernetes.io/name: dispatchd}
