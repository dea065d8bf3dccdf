apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: dispatchd-broker
resources: [../../mosquitto, broker.yaml]
