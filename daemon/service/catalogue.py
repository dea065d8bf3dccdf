"""Every metric, without the prefix `dispatchd_`, and every kind of alert. The manual is made from this."""

import math

_SERVICE = {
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
    "store_free_bytes": "Free space on the store's disk; only for SQLite.",
    "journal_batches_total": "Batches journalled since the store was made.",
    "active": "1 while this daemon has the lease of a store in PostgreSQL.",
    "standbys": "Daemons that would take over; only for PostgreSQL.",
    "lease_epoch": "Grows each time that a daemon takes the lease; only for PostgreSQL.",
    "terms_total": "Times that this daemon has taken the lease; only for PostgreSQL.",
    "solver_iterations_total": "Iterations of the optimiser, by desk.",
    "solver_seconds": "Length of one search, by desk.",
    "solver_objective": "The last proposal's objectives, by desk and objective.",
    "solver_failures_total": "Searches that crashed or overran, by desk and cause.",
}
_FLEET = {
    "calls": "Open calls, by state.",
    "calls_ended_total": "Calls that have ended, by state.",
    "forecasts_total": "Trusted forecasts of single calls, by outcome: came or missed.",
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
    "loads_on_board": "Loads that vehicles hold, stray ones included.",
    "vehicles_standing_by": "Vehicles that wait at a stop for a confirmation or a trigger.",
    "call_drop_lateness_seconds": "How long after its latest_drop a call was done.",
    "stations_chosen_anew_total": "Stops that were moved to another member of their group.",
    "fleet_alarm": "1 from an alarm until the all clear.",
    "device_usable": "0 while a door or a lift is faulty, silent or stuck, by kind and id.",
}
_REPAIR = {
    "repair_reports": "Open damage reports, by state.",
    "repair_reports_received_total": "Damage reports received.",
    "repair_reports_closed_total": "Damage reports closed, by outcome.",
    "repair_importance_total": "Summed importance of the completed repairs.",
    "repair_lateness_seconds_total": "Summed lateness of the completed repairs.",
    "repair_crews": "Crews, by state.",
    "repair_crews_turned_round_total": "Crews that a plan has turned away from where they were going.",
    "repair_positions_held_total": "Positions of reports and crews that were not believed.",
    "repair_closures": "Roads and areas that are closed.",
    "repair_front_plans": "Plans on the repair front.",
    "repair_awaiting_approval": "1 while a plan waits for the commander.",
    "repair_reassignments_total": "Repairs taken from a crew that had been told of them.",
}
_PRODUCTION = {
    "jobs": "Open production jobs, by state.",
    "jobs_ended_total": "Jobs that have ended, by state.",
    "job_flow_seconds": "From a job's receipt or release to its end.",
    "job_lateness_seconds": "How long after it was due a job was done.",
    "jobs_late": "Open jobs that are expected to be late.",
    "setup_seconds_total": "Time that machines have spent on reported setups.",
    "machines_closed": "Machines that are off shift, on a break or being maintained.",
    "machines_down": "Machines that are down.",
}
_SUPPLY = {
    "calls_waiting_for_slot": "Calls that are held until a slot is free.",
    "station_starved": "1 while a station has run out of a material, by station.",
    "station_starved_seconds_total": "Time without a material, by station.",
    "station_slots_used": "Slots in use, by station and kind.",
    "station_stock": "Stock, by station and material.",
}
GROUPS = {
    "Service": _SERVICE,
    "Fleet": _FLEET,
    "Repair": _REPAIR,
    "Production": _PRODUCTION,
    "Supply": _SUPPLY,
}
HELP = {name: text for group in GROUPS.values() for name, text in group.items()}

ALERTS = {
    "store_failed": "The store cannot be written, so no work is taken.",
    "store_rewound": "The store has gone back in time: it lacks what was acknowledged or sent.",
    "standby_unfit": "A standby would not take over. The text says why.",
    "no_standby": "The standby that there was is gone.",
    "disk_low": "Less than 100 MB is free on the store's disk.",
    "reload_waits": "A reload waits for vehicles to leave the floor that changes.",
    "reload_refused": "The last reload was refused, so the files differ from what is in force.",
    "broker_lost": "There is no connection to the broker, or it refuses a subscription.",
    "broker_refuses": "The broker refuses what the daemon publishes on some topic.",
    "broker_limited": "The broker lacks QoS 1 or retained messages.",
    "core_fault": "The core failed in the last five minutes, or cannot start. The log has the trace.",
    "solver_failed": "An optimiser has crashed or overruns.",
    "clock_set_back": "The system clock was set back by more than 5 s in the last 15 minutes.",
    "stuck": "A vehicle waits for something that does not move.",
    "vehicle": "A vehicle is silent, manual or broken, has a stray load, or has long waited at a stop.",
    "battery": "A vehicle is below its reserve and not charging.",
    "door": "A door reports a fault, is silent, or does not open.",
    "lift": "A lift reports a fault, is silent, or does not come.",
    "alarm": "The alarm is on.",
    "machine": "A machine is down.",
    "late": "A job will be late. The ten worst are named, and one more alert counts the rest.",
    "job": "A job runs on a machine that it is not pinned to, or runs into maintenance.",
    "slots": "Parts wait for a machine whose input slots are full of other loads.",
    "starved": "A station has run out of a material.",
    "repair_approval": "A repair plan waits for the commander.",
    "crew_unavailable": "A crew has dropped out.",
    "crew_overdue": "A crew should have finished ten minutes ago, and has not said so.",
    "crew_stranded": "No open road leads a crew back to its base.",
    "crew_past_shift": "A crew's work runs past the end of its shift.",
    "appointment_broken": "A crew will begin later than its appointment allows.",
    "repair_left_out": "A report is not in the plan, and not by the commander's choice.",
    "repair_very_late": "A report will be more than `repair.late_alert_minutes` late.",
    "failed_again": "Equipment is reported within half an hour of its repair. This ends when work begins.",
    "position_held": "The position of a report or a crew is not believed.",
    "pin_broken": "A pinned repair cannot be kept with its crew.",
}

_GAUGES_OF_TIME = ("oldest_call_wait_seconds", "longest_traffic_wait_seconds")
_OF_THE_DAEMON = ("event_to_publication_seconds", "batch_seconds", "event_loop_lag_seconds", "solver_seconds")
_SHORT = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, math.inf)
_LONG = (0, 1, 2.5, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 14_400, 86_400, math.inf)


def buckets(name: str) -> tuple[float, ...]:
    return _SHORT if name in _OF_THE_DAEMON else _LONG


def metric_type(name: str) -> str:
    if name.endswith("_total"):
        return "counter"
    return "histogram" if name.endswith("_seconds") and name not in _GAUGES_OF_TIME else "gauge"
