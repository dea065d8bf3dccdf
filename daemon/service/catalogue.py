"""Every metric's help text, without the prefix `dispatchd_`. docs/metrics.md lists the same."""

import math

HELP = {
    "ready": "1 while work is taken.",
    "alerts": "Things that need a person, by kind.",
    "broker_connected": "1 while connected to the broker.",
    "broker_connections_total": "Connections made to the broker.",
    "messages_total": "Messages received, by topic pattern.",
    "refused_messages_total": "Messages refused, by topic pattern.",
    "ignored_fields_total": "Fields that were ignored in accepted messages, by topic pattern.",
    "stale_messages_total": "Retained inputs that were ignored.",
    "coalesced_reports_total": "Vehicle reports replaced by a newer one before the core saw them.",
    "inbox_messages": "Messages that wait for the core.",
    "outbox_messages": "Publications that wait for the broker.",
    "event_to_publication_seconds": "From reading a message to handing its effects to the broker's link.",
    "batch_seconds": "To handle, store and publish one batch of events.",
    "event_loop_lag_seconds": "How late a timer of the event loop fires.",
    "core_faults_total": "Unexpected exceptions in the core, each followed by a restore.",
    "store_ok": "0 while the store cannot be written.",
    "store_bytes": "Size of the store on disk.",
    "store_free_bytes": "Free space on the store's disk.",
    "journal_batches_total": "Batches journalled since the store was made.",
    "active": "1 while this daemon has the lease of a store in PostgreSQL.",
    "standbys": "Daemons that would take over.",
    "lease_epoch": "Grows each time that a daemon takes the lease.",
    "terms_total": "Times that this daemon has taken the lease.",
    "solver_iterations_total": "Iterations of the optimiser, by desk.",
    "solver_seconds": "Length of one search, by desk.",
    "solver_objective": "The last proposal's objectives, by desk and objective.",
    "solver_failures_total": "Searches that crashed or overran, by desk and cause.",
    "calls": "Open calls, by state.",
    "calls_ended_total": "Calls that have ended, by state.",
    "call_wait_seconds": "From a call's receipt or release to the vehicle's arrival for the pickup.",
    "call_lateness_seconds": "How long after its latest pickup the vehicle arrived.",
    "oldest_call_wait_seconds": "How long the oldest call that is not yet picked up has waited.",
    "distance_metres_total": "Distance driven, by load: loaded or empty.",
    "vehicles": "Vehicles, by state.",
    "vehicles_waiting": "Vehicles that wait for traffic.",
    "traffic_wait_seconds": "Length of a wait for traffic, once it has ended.",
    "longest_traffic_wait_seconds": "The longest wait for traffic that is still going on.",
    "refused_orders_total": "Orders that a vehicle refused.",
    "fleet_paused": "1 while an operator has paused the fleet.",
    "repair_reports": "Open damage reports, by state.",
    "repair_reports_received_total": "Damage reports received.",
    "repair_reports_closed_total": "Damage reports closed, by outcome.",
    "repair_importance_total": "Summed importance of the completed repairs.",
    "repair_lateness_seconds_total": "Summed lateness of the completed repairs.",
    "repair_crews": "Crews, by state.",
    "repair_front_plans": "Plans on the repair front.",
    "repair_awaiting_approval": "1 while a plan waits for the commander.",
    "repair_reassignments_total": "Repairs taken from a crew that had been told of them.",
    "jobs": "Open production jobs, by state.",
    "jobs_ended_total": "Jobs that have ended, by state.",
    "job_flow_seconds": "From a job's receipt or release to its end.",
    "machines_down": "Machines that are down.",
    "calls_waiting_for_slot": "Calls that are held until a slot is free.",
    "station_starved": "1 while a station has run out of a material, by station.",
    "station_starved_seconds_total": "Time without a material, by station.",
    "station_slots_used": "Slots in use, by station and kind.",
    "station_stock": "Stock, by station and material.",
}

_OF_THE_DAEMON = ("event_to_publication_seconds", "batch_seconds", "event_loop_lag_seconds", "solver_seconds")
_SHORT = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, math.inf)
_LONG = (0, 1, 2.5, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 14_400, 86_400, math.inf)


def buckets(name: str) -> tuple[float, ...]:
    return _SHORT if name in _OF_THE_DAEMON else _LONG
