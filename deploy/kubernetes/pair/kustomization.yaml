# Makes a site's daemon a pair. Its site file has to name the database in store.url.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [active.yaml]
patches:
  - path: daemons.yaml
  - patch: '{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: state}, $patch: delete}'
