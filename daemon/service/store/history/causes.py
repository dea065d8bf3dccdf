"""Sorts the reasons for a wait into the causes of lost time that a supervisor can act on."""

_CODES = {
    "traffic": "waiting_for_vehicle waiting_for_room behind_overdue overlaps",
    "blocked": "no_way unreachable floor_changing charger_cut_off cut_off",
    "doors": "waiting_for_door door_fault door_silent door_stuck",
    "lifts": "waiting_for_lift lift_fault lift_silent lift_stuck changing_map",
    "paused": "fleet_paused alarm store_behind_vehicle store_lost_commits",
    "starting": "listening awaiting_first_state not_reported",
    "faults": (
        "vehicle_error safety_stop refuses_orders overdue action_failed needs_person not_waking "
        "map_disabled stray_load may_hold_load load_beneath"
    ),
    "contact": "silent order_unacknowledged cancelling",
    "position": "unknown_place off_lanes position_disputed no_reentry",
    "set_aside": "out_of_service manual mode vehicle_paused not_admitted hibernating",
    "battery": "must_charge no_charger ending_charge battery_too_small",
    "people": "awaiting_confirmation awaiting_trigger awaits_approval plan_rejected passed_over",
    "too_early": "load_not_ready stop_not_due",
    "vehicles_busy": "other_calls_first in_backlog no_idle_vehicle",
    "no_vehicle": "no_vehicle_available no_vehicle_reported vehicle_unknown type_absent",
    "transport": "vehicle_coming any_vehicle_coming trip_not_ordered",
    "stations": "station_closed group_closed",
    "slots": (
        "waiting_for_slot input_full buffer_full input_and_buffer_full no_lane_by_buffer buffer_share_full"
    ),
    "earlier_work": "awaits_call awaits_unknown_call waits_for_jobs",
    "machines_busy": "other_jobs_first",
    "machines_down": "machine_down machines_down pinned_machine_down machine_maintained",
    "machines_closed": "machine_closed no_time_before_closing no_shift_long_enough",
    "setups": "machine_setting_up",
    "machines_slow": "not_started end_not_reported",
    "crews": (
        "no_crew too_few_crews crews_forbidden no_time no_common_time too_late no_shift_fits "
        "beyond_the_shifts outweighed delays_more_important appointment_out_of_reach"
    ),
    "crew_coming": "story_crew_awaited",
    "spares": "no_spares",
    "planning": "awaits_completion awaits_batch finding_roads",
    "doubted": "far_away perhaps_swapped off_the_roads off_the_table",
}
_CAUSES = {code: cause for cause, codes in _CODES.items() for code in codes.split()}
# Work with one of these reasons is under way, or is not wanted yet.
_NO_LOSS = {"running_action", "returning_load", "attempt", "not_released", "being_cancelled"}


def cause_of(code: str) -> str:
    """As a code whose wording names the cause."""
    return f"lost_{_CAUSES.get(code, 'other')}"


def is_loss(code: str) -> bool:
    return code not in _NO_LOSS
