# List it in ../kustomization.yaml in place of plant1.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: dispatchd-plant1
resources: [../daemon]
components: [../pair]
configMapGenerator:
  - name: site
    # Add your layout and the database's CA certificate here.
    files: [site.toml]
