apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: dispatchd-plant1
resources: [../daemon]
configMapGenerator:
  - name: site
    # Add your layout here, and name it in site.toml.
    files: [site.toml]
