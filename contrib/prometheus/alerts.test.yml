# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 5m
tests:
  - name: each rule fires for a sick node, and none for a healthy one
    interval: 5m
    input_series:
      - { series: 'up{job="poebond", instance="well"}', values: 1x600 }
      - { series: 'poebond_store_writable{instance="well"}', values: 1x600 }
      - { series: 'poebond_pledging_alarm{instance="well"}', values: 0x600 }
      - { series: 'poebond_own_key_convicted{instance="well"}', values: 0x600 }
      - { series: 'poebond_domain_stamp_expiry_timestamp_seconds{instance="well"}', values: 2592000x600 }
      - { series: 'poebond_pool_free_bonds{instance="well"}', values: 200x600 }
      - { series: 'poebond_pool_target_bonds{instance="well"}', values: 1000x600 }
      - { series: 'poebond_minting_backlog_seconds{instance="well"}', values: 3600x600 }
      - { series: 'poebond_pool_free_bonds{instance="no-pool"}', values: 0x600 }
      - { series: 'poebond_pool_target_bonds{instance="no-pool"}', values: 0x600 }
      - { series: 'poebond_minting_backlog_seconds{instance="no-pool"}', values: 0x600 }
      - { series: 'poebond_peers{instance="well"}', values: 1x600 }
      - { series: 'poebond_disk_free_bytes{instance="well"}', values: 2000000000x600 }
      - { series: 'poebond_checked_total{instance="well", result="pass"}', values: 0+99x600 }
      - { series: 'poebond_checked_total{instance="well", result="temperror"}', values: 0+1x600 }
      - { series: 'poebond_messages_given_up_total{instance="well"}', values: 3x600 }
      - { series: 'poebond_spool_failed_reinjections{instance="well"}', values: 0x600 }
      - { series: 'poebond_spool_bytes{instance="well"}', values: 400x600 }
      - { series: 'poebond_spool_max_bytes{instance="well"}', values: 1000x600 }
      - { series: 'poebond_spool_oldest_copy_age_seconds{instance="well"}', values: 259200x600 }
      - { series: 'poebond_spool_unsent_notices{instance="well"}', values: 0x600 }

      - { series: 'up{job="poebond", instance="sick"}', values: 0x600 }
      - { series: 'poebond_store_writable{instance="sick"}', values: 0x600 }
      - { series: 'poebond_pledging_alarm{instance="sick"}', values: 1x600 }
      - { series: 'poebond_own_key_convicted{instance="sick"}', values: 1x600 }
      - { series: 'poebond_domain_stamp_expiry_timestamp_seconds{instance="sick"}', values: 864000x600 }
      - { series: 'poebond_pool_free_bonds{instance="sick"}', values: 10x600 }
      - { series: 'poebond_pool_target_bonds{instance="sick"}', values: 1000x600 }
      - { series: 'poebond_minting_backlog_seconds{instance="sick"}', values: 200000x600 }
      - { series: 'poebond_peers{instance="sick"}', values: 0x600 }
      - { series: 'poebond_disk_free_bytes{instance="sick"}', values: 500000000x600 }
      - { series: 'poebond_checked_total{instance="sick", result="pass"}', values: 0+90x600 }
      - { series: 'poebond_checked_total{instance="sick", result="temperror"}', values: 0+10x600 }
      - { series: 'poebond_messages_given_up_total{instance="sick"}', values: 0+1x600 }
      - { series: 'poebond_spool_failed_reinjections{instance="sick"}', values: 2x600 }
      - { series: 'poebond_spool_bytes{instance="sick"}', values: 600x600 }
      - { series: 'poebond_spool_max_bytes{instance="sick"}', values: 1000x600 }
      - { series: 'poebond_spool_oldest_copy_age_seconds{instance="sick"}', values: 300000x600 }
      - { series: 'poebond_spool_unsent_notices{instance="sick"}', values: 5x600 }
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 49h
        exp_samples: [{ labels: '{instance="sick"}', value: 15 }]
