# Alert rules for sought-milter. They expect the scrape job to be named
# sought-milter, as in prometheus.yml beside this file.
groups:
  - name: sought-milter
    rules:
      - alert: SoughtDown
        expr: up{job="sought-milter"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: sought-milter on {{ $labels.instance }} does not answer
          description: Mail may be passing unjudged. See systemctl status sought-milter.

      - alert: SoughtLearningFailing
        expr: sought_healthy == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: sought-milter on {{ $labels.instance }} cannot store samples
          description: Mail is still judged by what it knows. The disk may be full; sought-milter status gives the cause.

      - alert: SoughtNoMail
        expr: sum without (verdict) (increase(sought_verdicts_total[6h])) == 0
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} has seen no mail for hours
          description: The MTA may not be calling it. Run sought-milter doctor.

      # Exempt mail is skipped too. Raise the share if you exempt much of yours.
      - alert: SoughtSkippingMail
        expr: |
          sum without (verdict) (increase(sought_verdicts_total{verdict="skipped"}[30m])) > 10
          and
          sum without (verdict) (increase(sought_verdicts_total{verdict="skipped"}[30m]))
            > 0.25 * sum without (verdict) (increase(sought_verdicts_total[30m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} skips over a quarter of the mail
          description: Skipped mail is delivered unjudged. Its log line gives the reason.

      # A rule that hits real mail shows as a jump in the share of spam.
      - alert: SoughtSpamSurge
        expr: |
          sum without (verdict) (increase(sought_verdicts_total{verdict="spam"}[1h])) > 50
          and
          sum without (verdict) (rate(sought_verdicts_total{verdict="spam"}[1h]))
            / sum without (verdict) (rate(sought_verdicts_total[1h]))
          > 0.4
            + sum without (verdict) (rate(sought_verdicts_total{verdict="spam"}[1d] offset 1h))
            / sum without (verdict) (rate(sought_verdicts_total[1d] offset 1h))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} tags far more mail than usual
          description: It is a new campaign or a bad rule. Look at the latest verdicts on the review page.

      - alert: SoughtDroppingSamples
        expr: increase(sought_not_learned_total{reason="queue-full"}[30m]) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} gets samples faster than it can store them
          description: The disk is slow or the traps are flooded. See limits.learning_queue.

      # Keep the offset well above mining.every.
      - alert: SoughtMiningStalled
        expr: sought_last_mined_timestamp_seconds < sought_last_trap_timestamp_seconds offset 2h
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} has not mined its new samples
          description: Run sought-milter mine, which prints the cause.

      - alert: SoughtTrapsSilent
        expr: sought_warning{code="silent-traps"}
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} learns nothing from its traps
          description: The MTA must accept mail for a trap. Run sought-milter doctor.

      - alert: SoughtTooLittleHam
        expr: sought_warning{code="too-little-ham"}
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} has too little ham to give the verdict spam
          description: Add some with sought-milter learn --ham PATH.

      - alert: SoughtSamplesHeld
        expr: sought_samples{label="held"} > 0
        for: 3d
        labels: {severity: info}
        annotations:
          summary: sought-milter on {{ $labels.instance }} holds samples for review
          description: Approve or forget them on the review page.

      - alert: SoughtClusterDisconnected
        expr: sought_cluster_connected == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} cannot reach its cluster
          description: It judges and learns alone meanwhile. sought-milter status gives the cause.

      - alert: SoughtStolenLogin
        expr: sought_stolen_logins > 0
        labels: {severity: critical}
        annotations:
          summary: A login on {{ $labels.instance }} keeps sending spam
          description: sought-milter status names it. Change its password, and look in the mail queue.

      - alert: SoughtDNSFailing
        expr: sought_dns_failing == 1 and increase(sought_dns_failures_total[30m]) >= 3
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} cannot verify senders
          description: Mail from known senders may be tagged meanwhile. Check the name server.

      - alert: SoughtClusterBehind
        expr: (sought_cluster_lag_seconds > 60 or sought_cluster_outbox > 1000) and sought_cluster_connected == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} is not keeping up with its cluster
          description: Hosts may judge the same message differently. See sought-milter status.

      - alert: SoughtPeerOutOfSync
        expr: sought_cluster_peer_in_sync == 0 and ignoring (peer) sought_cluster_connected == 1
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: sought-milter on {{ $labels.instance }} has other samples than {{ $labels.peer }}
          description: Check that the peer is running and that both have the same [samples] settings.
