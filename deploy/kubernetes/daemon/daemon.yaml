apiVersion: v1
kind: Namespace
metadata:
  name: dispatchd
  labels: {pod-security.kubernetes.io/enforce: restricted, app.kubernetes.io/part-of: dispatchd}
---
# A StatefulSet starts a new pod only when the old one is gone. A Deployment could run two at once.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: dispatchd
spec:
  replicas: 1
  serviceName: dispatchd
  # So that a pod that is not ready does not hold up the update that would mend it.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: dispatchd}
  template:
    metadata:
      labels: {app.kubernetes.io/name: dispatchd}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: dispatchd
          image: dispatchd:0.1.0
          env:
            - {name: DISPATCHD_CONFIG, value: /etc/dispatchd/site.toml}
            - {name: DISPATCHD_BROKER__PASSWORD_FILE, value: /run/dispatchd/broker-password}
            - {name: DISPATCHD_HTTP__TOKENS__VIEWER__TOKEN_FILE, value: /run/dispatchd/viewer-token}
            - {name: DISPATCHD_HTTP__TOKENS__OPERATOR__TOKEN_FILE, value: /run/dispatchd/operator-token}
            - {name: DISPATCHD_HTTP__TOKENS__OPERATOR__ROLE, value: operator}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          # No CPU limit: throttling the optimiser would stall the releases to vehicles too.
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/dispatchd}
            - {name: site, mountPath: /etc/dispatchd, readOnly: true}
            - {name: secrets, mountPath: /run/dispatchd, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: site, configMap: {name: site}}
        - {name: secrets, secret: {secretName: dispatchd, defaultMode: 0440}}
        - {name: scratch, emptyDir: {}}
        # One claim and no template, so a second replica would find the volume taken.
        - {name: state, persistentVolumeClaim: {claimName: state}}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: state
spec:
  accessModes: [ReadWriteOncePod]
  resources:
    requests: {storage: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: dispatchd
spec:
  clusterIP: None
  # The dashboard and the metrics say why a daemon is not ready, so they have to stay in reach.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: dispatchd}
  ports:
    - {name: http, port: 8080, targetPort: http}
