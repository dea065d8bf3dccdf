# Each description says what to do. docs/reference/alerts.md is made from this file.
groups:
  - name: dispatchd-service
    rules:
      - alert: DispatchdDown
        expr: up{job="dispatchd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: the daemon does not answer"
          description: >-
            Read the end of the log: exit code 2 comes with its cause. If the daemon runs, check
            Prometheus's token. Restore a damaged store.
      - alert: DispatchdNotReady
        expr: |-
          dispatchd_ready == 0
          unless on (site) dispatchd_ready == 1
          unless on (instance) dispatchd_alerts{kind=~"store_failed|broker_lost"} > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: no work is taken"
          description: >-
            Read `/readyz`. If kernels compile at every start, the cache is not kept.
      - alert: BrokerLost
        expr: dispatchd_broker_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: no connection to the broker"
          description: >-
            The log has the cause: the broker, the network, the password or a certificate. The daemon
            reconnects by itself.
      - alert: BrokerRefuses
        expr: dispatchd_alerts{kind=~"broker_refuses|broker_limited"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: the broker does not carry all messages ({{ $labels.kind }})"
          description: >-
            `dispatchd status` names the topic and the cause. Mend the broker's access rules or limits; the
            daemon publishes again by itself.
      - alert: BrokerFlapping
        expr: increase(dispatchd_broker_connections_total[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: the connection to the broker keeps breaking"
          description: >-
            Look in the broker's log for restarts, timeouts, or another client with the daemon's id.
      - alert: DispatchdRestarting
        expr: changes(process_start_time_seconds{job="dispatchd"}[15m]) > 3
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: the daemon keeps restarting"
          description: >-
            Look for a kill for memory, and raise the limit. Otherwise read the log before each start.
      - alert: StoreFailed
        expr: dispatchd_store_ok == 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: the store cannot be written"
          description: >-
            Free some space, or bring PostgreSQL back, and work resumes. Never delete the `-wal` file. If
            the log says that it is damaged, restore.
      - alert: StoreRewound
        expr: dispatchd_alerts{kind="store_rewound"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: the store has gone back in time"
          description: >-
            The fleet has paused itself. Go on from step 4 of "Restore" in the operations guide.
      - alert: NoStandby
        expr: dispatchd_active == 1 and on (instance) dispatchd_standbys == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: no daemon would take over"
          description: >-
            Start the standby, or read its `/readyz`. Drop the rule if one daemon on PostgreSQL is all that
            you want.
      - alert: LeaseFlapping
        expr: max by (site) (changes(dispatchd_lease_epoch[15m])) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: the lease keeps being taken anew"
          description: >-
            Read both logs for why each term ended: the database, the network, or a machine that stalls.
      - alert: DiskLow
        expr: dispatchd_store_free_bytes < 500e6
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: under 500 MB are free for the store"
          description: >-
            Move backups away, or grow the volume. A lower `store.journal_megabytes` limits growth, but does
            not shrink the file.
      - alert: CoreFault
        expr: dispatchd_alerts{kind="core_fault"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: the core failed"
          description: >-
            It restores itself and refuses the event at fault. Check that work goes on, and report the log's
            trace as a bug, with a backup.
      - alert: SolverFailed
        expr: dispatchd_alerts{kind="solver_failed"} > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: an optimiser has crashed or overruns"
          description: >-
            Work goes on with worse plans. Check the processor's load; report a trace in the log as a bug.
      - alert: ReloadNotInForce
        expr: dispatchd_alerts{kind=~"reload_waits|reload_refused"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: the changed files are not in force ({{ $labels.kind }})"
          description: >-
            `dispatchd status` names the vehicle to recover, or the fault in the files. Mend those before
            the next restart, which reads them.
      - alert: ClockSetBack
        expr: dispatchd_alerts{kind="clock_set_back"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: the system clock was set back"
          description: >-
            Check that it is right now, and mend the time service. The daemon has followed it.
      - alert: DispatchdSlow
        expr: histogram_quantile(0.99, sum by (site, le) (rate(dispatchd_event_to_publication_seconds_bucket[5m]))) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: answers take over half a second"
          description: >-
            Lift any CPU limit, check the disk's latency, and look in Grafana for a flood on one topic.
      - alert: MessagesRefused
        expr: sum by (site, topic) (rate(dispatchd_refused_messages_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: messages on {{ $labels.topic }} are refused"
          description: >-
            Read the field and cause on `rejected`, and mend the sender.
  - name: dispatchd-fleet
    rules:
      - alert: TrafficStuck
        expr: dispatchd_alerts{kind="stuck"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }}: a vehicle waits for something that does not move"
          description: >-
            Recover or remove what blocks it. Send `confirm_gone` only once that vehicle is really off the
            floor.
      - alert: VehicleNeedsHelp
        expr: dispatchd_alerts{kind="vehicle"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a vehicle is silent, manual, broken or has an unexplained load"
          description: >-
            Go to it. Use `take_out_of_service` for longer work, and `return_to_service` after unloading it.
      - alert: DeviceNeedsHelp
        expr: dispatchd_alerts{kind=~"door|lift"} > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a {{ $labels.kind }} cannot be used"
          description: >-
            The dashboard names it. Vehicles use it again as soon as it reports well.
      - alert: BatteryLow
        expr: dispatchd_alerts{kind="battery"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a vehicle is below its reserve and not charging"
          description: >-
            Check that a charger works and is in reach, or charge it by hand.
      - alert: CallWaitsLong
        expr: dispatchd_oldest_call_wait_seconds > 900
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a call has waited over 15 minutes"
          description: >-
            Read its `reason`. Open the lane or station, free a slot, use `set_priority`, or add vehicles.
      # A counter appears with its first sample, which increase() does not see.
      - alert: CallsFailed
        expr: |-
          increase(dispatchd_calls_ended_total{state="failed"}[30m]) > 0
          or (dispatchd_calls_ended_total{state="failed"} unless dispatchd_calls_ended_total{state="failed"} offset 30m) and on (instance) up offset 30m == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a call has failed"
          description: >-
            Read its `reason`, find the load, and send a call with a new id.
      - alert: OrdersRefused
        expr: increase(dispatchd_refused_orders_total[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: vehicles refuse orders"
          description: >-
            The log has the vehicle's error. Compare its map and its version with the layout and settings.
      - alert: FleetPaused
        expr: dispatchd_fleet_paused == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: the fleet has been paused for half an hour"
          description: >-
            Find who paused it in the log, and send `resume` when the floor is clear.
  - name: dispatchd-work
    rules:
      - alert: RepairAwaitsApproval
        expr: dispatchd_repair_awaiting_approval == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a repair plan waits for the commander"
          description: >-
            Have the commander send `approve_plan` or `reject_plan`.
      - alert: CrewNeedsHelp
        expr: dispatchd_alerts{kind=~"crew_unavailable|crew_overdue|crew_stranded|pin_broken"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a crew needs attention ({{ $labels.kind }})"
          description: >-
            Ask the crew for its state. Lift a broken pin with `free_assignment`.
      - alert: RepairsNeedAttention
        expr: dispatchd_alerts{kind=~"repair_left_out|repair_very_late|position_held"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: damage reports need attention ({{ $labels.kind }})"
          description: >-
            Read the reason on the dashboard. Add a crew or overtime, open a road, or correct or confirm the
            position.
      - alert: MachineDown
        expr: dispatchd_machines_down > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a machine is down"
          description: >-
            Repair it, and have it report `up`. Operations that only it can do wait.
      - alert: JobsLate
        expr: dispatchd_jobs_late > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a job will be late"
          description: >-
            The dashboard names it. Move its date, raise its weight, or free a machine for it.
      - alert: JobsFailed
        expr: |-
          increase(dispatchd_jobs_ended_total{state="failed"}[30m]) > 0
          or (dispatchd_jobs_ended_total{state="failed"} unless dispatchd_jobs_ended_total{state="failed"} offset 30m) and on (instance) up offset 30m == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: a job has failed"
          description: >-
            Read its `reason`, find the part, and send the remaining operations as a new job.
      - alert: StationStarved
        expr: dispatchd_station_starved == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: {{ $labels.station }} has run out of a material"
          description: >-
            Check the source's stock and the station's calls. If it recurs, raise `supply.safety` or add
            slots.
