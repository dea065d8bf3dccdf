"""The progress of calls, as lines for a terminal."""

from collections import Counter

from daemon.core.effects import Topic
from schemas.base import Json

_OPEN = ("queued", "assigned", "carrying")


class CallStory:
    def __init__(self) -> None:
        self.open: dict[str, tuple[str, str | None]] = {}
        """The state and vehicle of each call that has not ended."""
        self.delivered = 0

    def headline(self) -> str:
        states = Counter(state for state, _ in self.open.values())
        waiting = states["queued"] + states["assigned"]
        return f"{self.delivered} loads delivered, {states['carrying']} under way, {waiting} waiting"

    def narrate(self, topic: Topic, status: Json) -> str | None:
        """A line about one of the daemon's publications, if it is news of a call."""
        if topic[0] != "calls" or topic[-1] != "status":
            return None
        call, state, vehicle = topic[1], status["state"], status.get("vehicle")
        # A daemon that restarts publishes the statuses of ended calls again.
        if self.open.get(call) == (state, vehicle) or not (state in _OPEN or call in self.open):
            return None
        self.open[call] = (state, vehicle)
        if state == "assigned":
            return f"call {call} goes to {vehicle}" if vehicle else None
        if state == "carrying":
            return f"{vehicle} picked up {call}"
        if state != "queued":
            del self.open[call]
        if state == "done":
            self.delivered += 1
            return f"{vehicle} delivered {call}"
        return f"call {call} is {state}" + (f": {status['reason']}" if "reason" in status else "")
