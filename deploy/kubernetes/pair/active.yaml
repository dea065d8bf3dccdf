# Only the active daemon is ready, so this leads to it. The Service `dispatchd` leads to both.
apiVersion: v1
kind: Service
metadata:
  name: dispatchd-active
spec:
  selector: {app.kubernetes.io/name: dispatchd}
  ports:
    - {name: http, port: 8080, targetPort: http}
