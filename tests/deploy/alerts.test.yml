# For `promtool test rules`. test_monitoring.py puts the rules beside it.
# At minute 40 each alert fires for the site `bad`, and not for `good`.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="dispatchd", site="bad", instance="bad"}', values: 0x60}
      - {series: 'up{job="dispatchd", site="good", instance="good"}', values: 1x60}
    alert_rule_test:
      - alertname: DispatchdDown
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, job: dispatchd, severity: critical}
            exp_annotations: {summary: "bad: the daemon does not answer"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_ready{site="bad", instance="bad"}', values: 0x60}
      - {series: 'dispatchd_ready{site="good", instance="good"}', values: 0x60}
      - {series: 'dispatchd_ready{site="pair", instance="active"}', values: 1x60}
      - {series: 'dispatchd_ready{site="pair", instance="standby"}', values: 0x60}
      - {series: 'dispatchd_alerts{kind="broker_lost", site="bad", instance="bad"}', values: 0x60}
      - {series: 'dispatchd_alerts{kind="broker_lost", site="good", instance="good"}', values: 1x60}
    alert_rule_test:
      - alertname: DispatchdNotReady
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: critical}
            exp_annotations: {summary: "bad: no work is taken"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_broker_connected{site="bad", instance="bad"}', values: 0x60}
      - {series: 'dispatchd_broker_connected{site="good", instance="good"}', values: 1x60}
    alert_rule_test:
      - alertname: BrokerLost
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: critical}
            exp_annotations: {summary: "bad: no connection to the broker"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="broker_refuses", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="broker_refuses", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: BrokerRefuses
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: broker_refuses, severity: critical}
            exp_annotations: {summary: "bad: the broker does not carry all messages (broker_refuses)"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_broker_connections_total{site="bad", instance="bad"}', values: 1+1x60}
      - {series: 'dispatchd_broker_connections_total{site="good", instance="good"}', values: 1x20 2x40}
    alert_rule_test:
      - alertname: BrokerFlapping
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: the connection to the broker keeps breaking"}
  - interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="dispatchd", site="bad", instance="bad"}', values: 0+60x60}
      - {series: 'process_start_time_seconds{job="dispatchd", site="good", instance="good"}', values: 0x30 1800x30}
    alert_rule_test:
      - alertname: DispatchdRestarting
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, job: dispatchd, severity: critical}
            exp_annotations: {summary: "bad: the daemon keeps restarting"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_store_ok{site="bad", instance="bad"}', values: 0x60}
      - {series: 'dispatchd_store_ok{site="good", instance="good"}', values: 1x60}
    alert_rule_test:
      - alertname: StoreFailed
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: critical}
            exp_annotations: {summary: "bad: the store cannot be written"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="store_rewound", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="store_rewound", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: StoreRewound
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: store_rewound, severity: critical}
            exp_annotations: {summary: "bad: the store has gone back in time"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_active{site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_standbys{site="bad", instance="bad"}', values: 0x60}
      - {series: 'dispatchd_active{site="good", instance="good"}', values: 1x60}
      - {series: 'dispatchd_standbys{site="good", instance="good"}', values: 1x60}
    alert_rule_test:
      - alertname: NoStandby
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: no daemon would take over"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_lease_epoch{site="bad", instance="bad"}', values: 1+1x60}
      - {series: 'dispatchd_lease_epoch{site="good", instance="good"}', values: 1x35 2x25}
    alert_rule_test:
      - alertname: LeaseFlapping
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, severity: warning}
            exp_annotations: {summary: "bad: the lease keeps being taken anew"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_store_free_bytes{site="bad", instance="bad"}', values: 400000000x60}
      - {series: 'dispatchd_store_free_bytes{site="good", instance="good"}', values: 900000000x60}
    alert_rule_test:
      - alertname: DiskLow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: under 500 MB are free for the store"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="core_fault", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="core_fault", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: CoreFault
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: core_fault, severity: critical}
            exp_annotations: {summary: "bad: the core failed"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="solver_failed", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="solver_failed", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: SolverFailed
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: solver_failed, severity: warning}
            exp_annotations: {summary: "bad: an optimiser has crashed or overruns"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="reload_waits", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="reload_waits", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: ReloadNotInForce
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: reload_waits, severity: warning}
            exp_annotations: {summary: "bad: the changed files are not in force (reload_waits)"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="clock_set_back", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="clock_set_back", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: ClockSetBack
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: clock_set_back, severity: warning}
            exp_annotations: {summary: "bad: the system clock was set back"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_event_to_publication_seconds_bucket{le="0.5", site="bad", instance="bad"}', values: 0+90x60}
      - {series: 'dispatchd_event_to_publication_seconds_bucket{le="0.5", site="good", instance="good"}', values: 0+100x60}
      - {series: 'dispatchd_event_to_publication_seconds_bucket{le="1.0", site="bad", instance="bad"}', values: 0+100x60}
      - {series: 'dispatchd_event_to_publication_seconds_bucket{le="1.0", site="good", instance="good"}', values: 0+100x60}
      - {series: 'dispatchd_event_to_publication_seconds_bucket{le="+Inf", site="bad", instance="bad"}', values: 0+100x60}
      - {series: 'dispatchd_event_to_publication_seconds_bucket{le="+Inf", site="good", instance="good"}', values: 0+100x60}
    alert_rule_test:
      - alertname: DispatchdSlow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, severity: warning}
            exp_annotations: {summary: "bad: answers take over half a second"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_refused_messages_total{topic="calls", site="bad", instance="bad"}', values: 0+30x60}
      - {series: 'dispatchd_refused_messages_total{topic="calls", site="good", instance="good"}', values: 0+1x60}
    alert_rule_test:
      - alertname: MessagesRefused
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, topic: calls, severity: warning}
            exp_annotations: {summary: "bad: messages on calls are refused"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="stuck", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="stuck", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: TrafficStuck
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: stuck, severity: critical}
            exp_annotations: {summary: "bad: a vehicle waits for something that does not move"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="vehicle", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="vehicle", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: VehicleNeedsHelp
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: vehicle, severity: warning}
            exp_annotations: {summary: "bad: a vehicle is silent, manual, broken or has an unexplained load"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="lift", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="lift", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: DeviceNeedsHelp
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: lift, severity: warning}
            exp_annotations: {summary: "bad: a lift cannot be used"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="battery", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="battery", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: BatteryLow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: battery, severity: warning}
            exp_annotations: {summary: "bad: a vehicle is below its reserve and not charging"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_oldest_call_wait_seconds{site="bad", instance="bad"}', values: 0+60x60}
      - {series: 'dispatchd_oldest_call_wait_seconds{site="good", instance="good"}', values: 600x60}
    alert_rule_test:
      - alertname: CallWaitsLong
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: a call has waited over 15 minutes"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_calls_ended_total{state="failed", site="bad", instance="bad"}', values: _x35 1x25}
      - {series: 'dispatchd_calls_ended_total{state="failed", site="good", instance="good"}', values: 1x60}
      - {series: 'up{site="bad", instance="bad"}', values: 1x60}
      - {series: 'up{site="good", instance="good"}', values: 1x60}
    alert_rule_test:
      - alertname: CallsFailed
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, state: failed, severity: warning}
            exp_annotations: {summary: "bad: a call has failed"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_refused_orders_total{site="bad", instance="bad"}', values: 0+1x60}
      - {series: 'dispatchd_refused_orders_total{site="good", instance="good"}', values: 3x60}
    alert_rule_test:
      - alertname: OrdersRefused
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: vehicles refuse orders"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_fleet_paused{site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_fleet_paused{site="good", instance="good"}', values: 0x30 1x30}
    alert_rule_test:
      - alertname: FleetPaused
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: the fleet has been paused for half an hour"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_repair_awaiting_approval{site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_repair_awaiting_approval{site="good", instance="good"}', values: 0x38 1x22}
    alert_rule_test:
      - alertname: RepairAwaitsApproval
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: a repair plan waits for the commander"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="crew_overdue", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="crew_overdue", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: CrewNeedsHelp
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: crew_overdue, severity: warning}
            exp_annotations: {summary: "bad: a crew needs attention (crew_overdue)"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_alerts{kind="repair_left_out", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_alerts{kind="repair_left_out", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: RepairsNeedAttention
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, kind: repair_left_out, severity: warning}
            exp_annotations: {summary: "bad: damage reports need attention (repair_left_out)"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_machines_down{site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_machines_down{site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: MachineDown
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: a machine is down"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_jobs_late{site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_jobs_late{site="good", instance="good"}', values: 0x35 1x25}
    alert_rule_test:
      - alertname: JobsLate
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, severity: warning}
            exp_annotations: {summary: "bad: a job will be late"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_jobs_ended_total{state="failed", site="bad", instance="bad"}', values: 1x35 2x25}
      - {series: 'dispatchd_jobs_ended_total{state="failed", site="good", instance="good"}', values: _x35 4x25}
      - {series: 'up{site="bad", instance="bad"}', values: 1x60}
      - {series: 'up{site="good", instance="good"}', values: _x35 1x25}
    alert_rule_test:
      - alertname: JobsFailed
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, state: failed, severity: warning}
            exp_annotations: {summary: "bad: a job has failed"}
  - interval: 1m
    input_series:
      - {series: 'dispatchd_station_starved{station="W1", site="bad", instance="bad"}', values: 1x60}
      - {series: 'dispatchd_station_starved{station="W1", site="good", instance="good"}', values: 0x60}
    alert_rule_test:
      - alertname: StationStarved
        eval_time: 40m
        exp_alerts:
          - exp_labels: {site: bad, instance: bad, station: W1, severity: warning}
            exp_annotations: {summary: "bad: W1 has run out of a material"}
