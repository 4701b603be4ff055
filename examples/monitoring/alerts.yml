# Each look at a P-value is another chance of a false alarm, so these levels lie far below 0.05.
# docs/validation.md measures how often each rule fires on a sound model.
groups:
  - name: calibrant
    rules:
      - alert: ModelMiscalibrated
        expr: min by (monitor) (calibrant_monitor_p_value_beyond_tolerance) <= 0.001
        for: 15m
        labels:
          severity: page
        annotations:
          summary: "{{ $labels.monitor }} is off by more than the tolerance"

      # Also catches rare events, whose whole rate may be smaller than the tolerance.
      - alert: ModelDeviates
        expr: min by (monitor) (calibrant_monitor_p_value) <= 0.0001
        for: 1h
        labels:
          severity: ticket
        annotations:
          summary: "{{ $labels.monitor }} deviates by more than chance"

      - alert: MonitorSilent
        expr: min by (monitor) (calibrant_monitor_rows) == 0
        for: 1h
        labels:
          severity: ticket
        annotations:
          summary: "{{ $labels.monitor }} has no observations in its window"

      - alert: MonitorsUnavailable
        expr: min(calibrant_store_up) == 0 or absent(calibrant_store_up) or max(calibrant_monitors_skipped) > 0
        for: 15m
        labels:
          severity: ticket
        annotations:
          summary: Calibrant is not testing every monitor
