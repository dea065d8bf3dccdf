# docs/guides/operations.md says what to do for each alert.
groups:
  - name: dispatchd-service
    rules:
      - alert: DispatchdDown
        expr: up{job="dispatchd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: the daemon does not answer"}
      - alert: DispatchdNotReady
        expr: |-
          dispatchd_ready == 0
          unless on (site) dispatchd_ready == 1
          unless on (instance) dispatchd_alerts{kind=~"store_failed|broker_lost"} > 0
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: no work is taken"}
      - alert: BrokerLost
        expr: dispatchd_broker_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: no connection to the broker"}
      - alert: BrokerRefuses
        expr: dispatchd_alerts{kind=~"broker_refuses|broker_limited"} > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: the broker does not carry all messages ({{ $labels.kind }})"}
      - alert: BrokerFlapping
        expr: increase(dispatchd_broker_connections_total[15m]) > 5
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: the connection to the broker keeps breaking"}
      - alert: DispatchdRestarting
        expr: changes(process_start_time_seconds{job="dispatchd"}[15m]) > 3
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: the daemon keeps restarting"}
      - alert: StoreFailed
        expr: dispatchd_store_ok == 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: the store cannot be written"}
      - alert: StoreRewound
        expr: dispatchd_alerts{kind="store_rewound"} > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: the store has gone back in time"}
      - alert: NoStandby
        expr: dispatchd_active == 1 and on (instance) dispatchd_standbys == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: no daemon would take over"}
      - alert: LeaseFlapping
        expr: max by (site) (changes(dispatchd_lease_epoch[15m])) > 3
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: the lease keeps being taken anew"}
      - alert: DiskLow
        expr: dispatchd_store_free_bytes < 500e6
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: under 500 MB are free for the store"}
      - alert: CoreFault
        expr: dispatchd_alerts{kind="core_fault"} > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: the core failed"}
      - alert: SolverFailed
        expr: dispatchd_alerts{kind="solver_failed"} > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: an optimiser has crashed or overruns"}
      - alert: ReloadNotInForce
        expr: dispatchd_alerts{kind=~"reload_waits|reload_refused"} > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: the changed files are not in force ({{ $labels.kind }})"}
      - alert: ClockSetBack
        expr: dispatchd_alerts{kind="clock_set_back"} > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: the system clock was set back"}
      - alert: DispatchdSlow
        expr: histogram_quantile(0.99, sum by (site, le) (rate(dispatchd_event_to_publication_seconds_bucket[5m]))) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: answers take over half a second"}
      - alert: MessagesRefused
        expr: sum by (site, topic) (rate(dispatchd_refused_messages_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: messages on {{ $labels.topic }} are refused"}
  - name: dispatchd-fleet
    rules:
      - alert: TrafficStuck
        expr: dispatchd_alerts{kind="stuck"} > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.site }}: a vehicle waits for something that does not move"}
      - alert: VehicleNeedsHelp
        expr: dispatchd_alerts{kind="vehicle"} > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a vehicle is silent, manual, broken or has an unexplained load"}
      - alert: DeviceNeedsHelp
        expr: dispatchd_alerts{kind=~"door|lift"} > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a {{ $labels.kind }} cannot be used"}
      - alert: BatteryLow
        expr: dispatchd_alerts{kind="battery"} > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a vehicle is below its reserve and not charging"}
      - alert: CallWaitsLong
        expr: dispatchd_oldest_call_wait_seconds > 900
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a call has waited over 15 minutes"}
      # A counter appears with its first sample, which increase() does not see.
      - alert: CallsFailed
        expr: |-
          increase(dispatchd_calls_ended_total{state="failed"}[30m]) > 0
          or (dispatchd_calls_ended_total{state="failed"} unless dispatchd_calls_ended_total{state="failed"} offset 30m) and on (instance) up offset 30m == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a call has failed"}
      - alert: OrdersRefused
        expr: increase(dispatchd_refused_orders_total[15m]) > 5
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: vehicles refuse orders"}
      - alert: FleetPaused
        expr: dispatchd_fleet_paused == 1
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: the fleet has been paused for half an hour"}
  - name: dispatchd-work
    rules:
      - alert: RepairAwaitsApproval
        expr: dispatchd_repair_awaiting_approval == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a repair plan waits for the commander"}
      - alert: CrewNeedsHelp
        expr: dispatchd_alerts{kind=~"crew_unavailable|crew_overdue|crew_stranded|pin_broken"} > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a crew needs attention ({{ $labels.kind }})"}
      - alert: RepairsNeedAttention
        expr: dispatchd_alerts{kind=~"repair_left_out|repair_very_late|position_held"} > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: damage reports need attention ({{ $labels.kind }})"}
      - alert: MachineDown
        expr: dispatchd_machines_down > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a machine is down"}
      - alert: JobsLate
        expr: dispatchd_jobs_late > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a job will be late"}
      - alert: JobsFailed
        expr: |-
          increase(dispatchd_jobs_ended_total{state="failed"}[30m]) > 0
          or (dispatchd_jobs_ended_total{state="failed"} unless dispatchd_jobs_ended_total{state="failed"} offset 30m) and on (instance) up offset 30m == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: a job has failed"}
      - alert: StationStarved
        expr: dispatchd_station_starved == 1
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.site }}: {{ $labels.station }} has run out of a material"}
