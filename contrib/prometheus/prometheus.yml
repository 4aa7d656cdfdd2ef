# Merge these into your prometheus.yml. The target is web.listen of each host.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: sought-milter
    static_configs:
      - targets: ["127.0.0.1:8895"]
