# As prometheus.yml, for a pair: both daemons are scraped, under the same site.
global: {scrape_interval: 15s, evaluation_interval: 15s}
rule_files: [alerts.yml]
scrape_configs:
  - job_name: dispatchd-plant1
    authorization: {credentials_file: /run/secrets/viewer-token}
    static_configs:
      - targets: ["dispatchd:8080", "dispatchd-2:8080"]
        labels: {job: dispatchd, site: plant1}
