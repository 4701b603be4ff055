rule_files:
  - alerts.yml

scrape_configs:
  - job_name: calibrant
    scrape_interval: 1m
    static_configs:
      - targets: ["127.0.0.1:8000"]
    # Where CALIBRANT_API_KEYS is set:
    # authorization:
    #   credentials_file: calibrant.key
