# Alert rules for poebond. They expect the scrape job to be named "poebond": see docs/operators/maintenance.md.
groups:
  - name: poebond
    rules:
      - alert: PoebondDown
        expr: up{job="poebond"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer, so mail is neither bonded nor checked."

      - alert: PoebondStoreFailing
        expr: poebond_store_writable == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write to its store. Run poebond doctor."

      - alert: PoebondKeyInUseElsewhere
        expr: poebond_pledging_alarm == 1
        labels: { severity: critical }
        annotations:
          summary: "Something else signs with the key of {{ $labels.instance }}. Stop it before the key is convicted."

      - alert: PoebondKeyConvicted
        expr: poebond_own_key_convicted == 1
        labels: { severity: critical }
        annotations:
          summary: "The key of {{ $labels.instance }} is convicted. Begin a change with poebond key new."

      # Renewal starts with 30 days left. A node with no stamp reports 0, and a new one may need two days.
      - alert: PoebondDomainStampExpiring
        expr: poebond_domain_stamp_expiry_timestamp_seconds - time() < 21 * 86400
        for: 2d
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has no domain stamp, or is late renewing it. Run poebond doctor."

      # A new node needs an hour or so to get this far. One that keeps no pool reports a target of 0.
      - alert: PoebondPoolLow
        expr: poebond_pool_free_bonds < 0.05 * poebond_pool_target_bonds
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: "The pool of {{ $labels.instance }} is all but empty. Mint for it elsewhere: poebond mint +pool --isp URL."

      - alert: PoebondMintingBehind
        expr: poebond_minting_backlog_seconds > 2 * 86400
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has over two days of minting to do. See poebond wallet list --ran-out."

      - alert: PoebondNoPeers
        expr: poebond_peers == 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has no peers, and hears of no revocation or conviction."

      - alert: PoebondDiskLow
        expr: poebond_disk_free_bytes < 1e9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has under 1 GB of disk left."

      - alert: PoebondTemporaryErrors
        expr: |
          sum by (job, instance) (rate(poebond_checked_total{result="temperror"}[10m]))
            / sum by (job, instance) (rate(poebond_checked_total[10m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot check over 5% of arriving mail. Look at DNS and the store."

      - alert: PoebondMessagesGivenUp
        expr: sum by (job, instance) (rate(poebond_messages_given_up_total[10m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} lets mail go unchecked or unbonded. See 'message not handled in full' in its log."

      - alert: PoebondSpoolReinjectionFailing
        expr: poebond_spool_failed_reinjections > 0
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "The mail server does not take copies back from {{ $labels.instance }}. Run poebond doctor."

      # Strangers' mail may fill three quarters of the spool, and a single sender is turned away long before that.
      - alert: PoebondSpoolNearlyFull
        expr: poebond_spool_bytes > 0.5 * poebond_spool_max_bytes
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The spool of {{ $labels.instance }} is nearly full, so mail may be marked instead of held."

      # Mail is held for 72 hours by default. Change this with policy.hold_hours.
      - alert: PoebondSpoolCopyOverdue
        expr: poebond_spool_oldest_copy_age_seconds > 78 * 3600
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A copy has been in the spool of {{ $labels.instance }} for too long. See poebond spool list."

      - alert: PoebondSpoolNoticesUnsent
        expr: poebond_spool_unsent_notices > 0
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: "Senders of held mail wait for a notice from {{ $labels.instance }}. See spool.notices_per_hour."
