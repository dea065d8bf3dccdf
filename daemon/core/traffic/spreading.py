"""Draws idle vehicles towards where calls come from, and away from each other."""

from daemon.core.traffic import errands
from daemon.core.traffic.state import State, Vehicle
from daemon.core.traffic.transaction import Transaction

_AT_ONCE = 64


def spread(state: State, vehicles: list[Vehicle]) -> None:
    """Moves each of these that is idle to a better place nearby, given where the others will be free."""
    router, demand = state.router, state.demand
    if not demand.pays(len(state.vehicles)):
        return
    # Big fleets take turns.
    turns = len(vehicles) // _AT_ONCE + 1
    idle = [
        each for each in vehicles[int(state.now) % turns :: turns] if not (each.stops or state.is_busy(each))
    ]
    free = {
        each: (state.last_node(each), max(0.0, router.ends.item(each.slot, state.work_end(each)) - state.now))
        for each in state.in_order(state.vehicles if idle else ())
        if not (each.frozen or each.staying or each.retired)
    }
    free = {each: (node, seconds if state.is_busy(each) else 0.0) for each, (node, seconds) in free.items()}
    for vehicle in (each for each in idle if each in free):
        del free[vehicle]
        errand, change = errands.out_of_the_way(state, vehicle), Transaction(state)
        prices = errand.prices + demand.prices(vehicle.profile, state.base_node(vehicle), [*free.values()])
        change.finish(change.route(vehicle, errand._replace(prices=prices)))
        free[vehicle] = (state.last_node(vehicle), 0.0)
