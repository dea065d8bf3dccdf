global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # Copy this job for each further site. The rules and the dashboard need its `job` and `site` labels.
  - job_name: dispatchd-plant1
    authorization:
      credentials_file: /run/secrets/viewer-token
    static_configs:
      - targets: ["dispatchd:8080"]
        labels: {job: dispatchd, site: plant1}
