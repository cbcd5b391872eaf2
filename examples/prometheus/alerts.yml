# Add this file to Prometheus's rule_files. docs/guides/devices.md shows the nightly scan that feeds it.
groups:
  - name: bellwether
    rules:
      - alert: CouplersMissThreshold
        expr: bellwether_scan_couplers_missing_threshold > 0
        labels:
          severity: warning
        annotations:
          summary: "Couplers of {{ $labels.backend }} that are proved to miss the threshold: {{ $value }}"

      - alert: CouplersNotEntangled
        expr: bellwether_scan_couplers_not_entangled > 0
        labels:
          severity: warning
        annotations:
          summary: "Couplers of {{ $labels.backend }} that are not proved entangled: {{ $value }}"

      # A scan that fails leaves the last one's figures in place, and they would look healthy.
      - alert: ScanIsOverdue
        expr: time() - bellwether_scan_timestamp_seconds > 36 * 3600
        labels:
          severity: warning
        annotations:
          summary: "No scan of {{ $labels.backend }} has completed for 36 hours"
