# Run with: promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 5m

tests:
  - name: a healthy host raises nothing
    interval: 5m
    input_series:
      - {series: 'up{instance="mx",job="sought-milter"}', values: 1x400}
      - {series: 'sought_healthy{instance="mx",job="sought-milter"}', values: 1x400}
      - {series: 'sought_verdicts_total{instance="mx",job="sought-milter",verdict="clean"}', values: 0+50x400}
      - {series: 'sought_verdicts_total{instance="mx",job="sought-milter",verdict="spam"}', values: 0+20x400}
      - {series: 'sought_verdicts_total{instance="mx",job="sought-milter",verdict="skipped"}', values: 0+5x400}
      - {series: 'sought_not_learned_total{instance="mx",job="sought-milter",reason="queue-full"}', values: 0x400}
      - {series: 'sought_last_trap_timestamp_seconds{instance="mx",job="sought-milter"}', values: 200+300x400}
      - {series: 'sought_last_mined_timestamp_seconds{instance="mx",job="sought-milter"}', values: 0+300x400}
      - {series: 'sought_samples{instance="mx",job="sought-milter",label="held"}', values: 0x400}
      - {series: 'sought_cluster_connected{instance="mx",job="sought-milter"}', values: 1x400}
      - {series: 'sought_cluster_lag_seconds{instance="mx",job="sought-milter"}', values: 1x400}
      - {series: 'sought_cluster_peer_in_sync{instance="mx",job="sought-milter",peer="mx2"}', values: 1x400}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30h
        exp_samples: []

  - name: a dead daemon
    interval: 5m
    input_series:
      - {series: 'up{instance="mx",job="sought-milter"}', values: 0x10}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="SoughtDown"}', value: 1}

  - name: a full disk
    interval: 5m
    input_series:
      - {series: 'sought_healthy{instance="mx",job="sought-milter"}', values: 0x40}
      - {series: 'sought_not_learned_total{instance="mx",job="sought-milter",reason="queue-full"}', values: 0+3x40}
      - {series: 'sought_last_trap_timestamp_seconds{instance="mx",job="sought-milter"}', values: 900x40}
      - {series: 'sought_last_mined_timestamp_seconds{instance="mx",job="sought-milter"}', values: 600x40}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - {labels: '{alertname="SoughtLearningFailing"}', value: 1}
          - {labels: '{alertname="SoughtDroppingSamples"}', value: 1}
          - {labels: '{alertname="SoughtMiningStalled"}', value: 1}

  - name: an overloaded daemon
    interval: 5m
    input_series:
      - {series: 'sought_verdicts_total{instance="mx",job="sought-milter",verdict="clean"}', values: 0+50x20}
      - {series: 'sought_verdicts_total{instance="mx",job="sought-milter",verdict="skipped"}', values: 0+50x20}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - {labels: '{alertname="SoughtSkippingMail"}', value: 1}

  - name: a rule that hits most mail
    interval: 5m
    input_series:
      - {series: 'sought_verdicts_total{instance="mx",job="sought-milter",verdict="clean"}', values: 0+50x300 15000+5x30}
      - {series: 'sought_verdicts_total{instance="mx",job="sought-milter",verdict="spam"}', values: 0+5x300 1500+50x30}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 26h10m
        exp_samples:
          - {labels: '{alertname="SoughtSpamSurge"}', value: 1}

  - name: a neglected host
    interval: 5m
    input_series:
      - {series: 'sought_verdicts_total{instance="mx",job="sought-milter",verdict="clean"}', values: 0x900}
      - {series: 'sought_warning{instance="mx",job="sought-milter",code="silent-traps"}', values: 1x900}
      - {series: 'sought_warning{instance="mx",job="sought-milter",code="too-little-ham"}', values: 1x900}
      - {series: 'sought_samples{instance="mx",job="sought-milter",label="held"}', values: 2x900}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 73h
        exp_samples:
          - {labels: '{alertname="SoughtNoMail"}', value: 1}
          - {labels: '{alertname="SoughtTrapsSilent"}', value: 1}
          - {labels: '{alertname="SoughtTooLittleHam"}', value: 1}
          - {labels: '{alertname="SoughtSamplesHeld"}', value: 1}

  - name: a lost cluster raises one alert, not three
    interval: 5m
    input_series:
      - {series: 'sought_cluster_connected{instance="mx",job="sought-milter"}', values: 0x40}
      - {series: 'sought_cluster_outbox{instance="mx",job="sought-milter"}', values: 5000x40}
      - {series: 'sought_cluster_peer_in_sync{instance="mx",job="sought-milter",peer="mx2"}', values: 0x40}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - {labels: '{alertname="SoughtClusterDisconnected"}', value: 1}

  - name: a slow cluster
    interval: 5m
    input_series:
      - {series: 'sought_cluster_connected{instance="mx",job="sought-milter"}', values: 1x40}
      - {series: 'sought_cluster_lag_seconds{instance="mx",job="sought-milter"}', values: 300x40}
      - {series: 'sought_cluster_peer_in_sync{instance="mx",job="sought-milter",peer="mx2"}', values: 0x40}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - {labels: '{alertname="SoughtClusterBehind"}', value: 1}
          - {labels: '{alertname="SoughtPeerOutOfSync"}', value: 1}

  - name: a stolen login and a dead name server
    interval: 5m
    input_series:
      - {series: 'sought_stolen_logins{instance="mx",job="sought-milter"}', values: 1x40}
      - {series: 'sought_dns_failing{instance="mx",job="sought-milter"}', values: 1x40}
      - {series: 'sought_dns_failures_total{instance="mx",job="sought-milter"}', values: 0+2x40}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - {labels: '{alertname="SoughtStolenLogin"}', value: 1}
          - {labels: '{alertname="SoughtDNSFailing"}', value: 1}
