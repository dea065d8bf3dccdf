"""A simulated vehicle that speaks VDA 5050 2.x or 3.0."""

import math
from collections import Counter
from collections.abc import Sequence

from daemon.sim.actors import Message
from daemon.sim.vehicles import orders
from daemon.sim.vehicles.base import Vehicle
from daemon.sim.vehicles.factsheet import INSTANT_ACTIONS, factsheet
from daemon.sim.vehicles.orders import Cause, OrderBook, Refusal
from daemon.sim.vehicles.traits import Limits, Traits
from daemon.vehicles.driver import header
from schemas.base import Json
from schemas.layout import Layout

_KEPT_ERRORS = 10
_KEPT_INSTANT_ACTIONS = 100


class VdaVehicle(Vehicle):
    """It refuses what a real vehicle may refuse, and lists each refusal in `refusals`."""

    def __init__(
        self, name: str, layout: Layout, node: str, traits: Traits | None = None, seed: int = 0
    ) -> None:
        super().__init__(name, layout, node, traits or Traits(), seed)
        self.book = OrderBook(self.chassis)
        self.address = f"{'vda5050/v3' if self.book.third else 'uagv/v2'}/sim/{name}"
        self.paused = False
        self.refusals: list[str] = []
        self._headers: Counter[str] = Counter()
        self._errors: list[Json] = []
        self._instant: dict[str, tuple[str, str]] = {}
        self._cancels: list[str] = []
        self._cancel_seconds = 0.0
        self._obeys_cancels = True
        self._has_factsheet = False

    @property
    def subscriptions(self) -> Sequence[str]:
        return f"{self.address}/order", f"{self.address}/instantActions"

    def announce(self, limits: Limits | None = None) -> None:
        """Publishes a factsheet, and holds orders to it. Until then its factsheet is a bare header."""
        self.book.limits, self._has_factsheet = limits or Limits(), True
        self._soon(self._publish_factsheet)

    def ignore_cancels(self, ignore: bool = True) -> None:
        self._obeys_cancels = not ignore

    def slow_cancels(self, seconds: float) -> None:
        """It goes on with its base for this long before it stops."""
        self._cancel_seconds = seconds

    def lose_connection(self) -> None:
        """As `go_silent`, but the broker publishes its last will."""
        broken = "CONNECTION_BROKEN" if self.book.third else "CONNECTIONBROKEN"
        self._soon(lambda now: self._connection(broken, now), lambda _: self.go_silent())

    def reconnect(self) -> None:
        """As `come_back`, with a new ONLINE."""
        self.come_back()
        self._soon(self._greet)

    def reboot(self) -> None:
        """It stops, and forgets all but its place and its load."""
        self._soon(self._wipe, self._start_afresh, self._greet)

    def _start_afresh(self, now: float) -> None:
        limits, self.book = self.book.limits, OrderBook(self.chassis)
        self.book.limits = limits
        self._headers, self._errors, self._instant = Counter(), [], {}
        self.paused = self.silent = False

    def _greet(self, now: float) -> None:
        self._connection("ONLINE", now)

    def _sign_off(self, now: float) -> None:
        self._connection("OFFLINE", now)

    def _connection(self, state: str, now: float) -> None:
        if not self.silent:
            self._outbox.append(self._message("connection", {"connectionState": state}, now))

    def _publish_factsheet(self, now: float) -> None:
        body = factsheet(self.traits, self.book.limits) if self._has_factsheet else {}
        self._outbox.append(self._message("factsheet", body, now))

    def _message(self, name: str, body: Json, now: float) -> Message:
        self._headers[name] += 1
        payload = header(self.address, self.traits.version, self._headers[name], now) | body
        return Message(f"{self.address}/{name}", payload, retain=name != "state")

    def _hear(self, message: Message, now: float) -> None:
        payload, name = message.payload, message.topic.rpartition("/")[2]
        try:
            if payload["version"] != self.traits.version:
                raise Refusal(orders.MALFORMED, f"this vehicle speaks {self.traits.version}")
            if name == "order":
                self._take_order(payload, now)
            else:
                for action in payload["actions"]:
                    self._take_instant(action, now)
        except Refusal as refusal:
            self._refuse(refusal.cause, str(refusal), name, payload)
        except (KeyError, TypeError, AttributeError) as error:
            self._refuse(orders.MALFORMED, f"unreadable: {error!r}", name, payload)

    def _take_order(self, order: Json, now: float) -> None:
        if self.book.repeats(order):
            return
        if self.manual or self.error or self.chassis.charging:
            raise Refusal(orders.UNAVAILABLE, self.error or ("in manual mode" if self.manual else "charging"))
        if self._cancels:
            raise Refusal(orders.BUSY, "a cancel has not ended")
        self.book.take(order, now)
        if self.book.update == 0 and not self.book.third:
            self._instant = {}
        self._errors, self._changed = [], True

    def _refuse(self, cause: Cause, text: str, topic: str, payload: Json) -> None:
        if self.traits.record:
            self.refusals.append(f"{cause.second}: {text}")
        ids = {key: payload[key] for key in ("orderId", "orderUpdateId") if key in payload}
        self._warn(cause, text, topic=topic, **ids)

    def _warn(self, cause: Cause, text: str, **references: object) -> None:
        error = {
            "errorType": cause.third if self.book.third else cause.second,
            "errorLevel": "WARNING",
            "errorDescription": text,
            "errorReferences": [{"referenceKey": k, "referenceValue": str(v)} for k, v in references.items()],
        }
        self._errors, self._changed = [*self._errors, error][-_KEPT_ERRORS:], True

    def _take_instant(self, action: Json, now: float) -> None:
        key, kind = action["actionId"], action["actionType"]
        if kind == "cancelOrder" and not self._obeys_cancels:
            return
        self._changed = True
        if key not in self._instant:
            status = self._obey(kind, key, now) if kind in INSTANT_ACTIONS else "FAILED"
            self._instant[key] = (kind, status)
            if len(self._instant) > _KEPT_INSTANT_ACTIONS:
                del self._instant[next(iter(self._instant))]

    def _obey(self, kind: str, key: str, now: float) -> str:
        if kind == "cancelOrder":
            return self._cancel(key, now)
        if kind in ("startPause", "stopPause"):
            self.paused = kind == "startPause"
            if self.paused:
                self._brake(now)
        elif kind in ("startCharging", "stopCharging"):
            return self._charge(kind == "startCharging", now)
        elif kind == "factsheetRequest":
            self._publish_factsheet(now)
        elif kind == "clearInstantActions":
            self._instant = {key: self._instant[key] for key in self._cancels}
        return "FINISHED"

    def _charge(self, start: bool, now: float) -> str:
        chassis = self.chassis
        docked = chassis.node in chassis.layout.chargers and not (chassis.moving or chassis.between_nodes)
        if start and not docked:
            return "FAILED"
        chassis.set_charging(start, now)
        return "FINISHED"

    def _cancel(self, key: str, now: float) -> str:
        if not self.book.active and not self._cancels:
            self._warn(orders.NOTHING_TO_CANCEL, "there is no order", topic="instantActions", actionId=key)
            return "FAILED"
        if not self._cancels:
            self._alarm = now + self._cancel_seconds
        self._cancels.append(key)
        return "RUNNING"

    def _proceed(self, now: float) -> None:
        if self._cancels and (now >= self._alarm or self._alarm == math.inf):
            self._alarm = math.inf
            if self.traits.stops_between_nodes:
                self._brake(now)
            # A pick or a drop cannot be interrupted.
            if self._busy_until == math.inf:
                self._forget_order()
        super()._proceed(now)

    def _forget_order(self) -> None:
        self.book.clear()
        self._instant |= dict.fromkeys(self._cancels, ("cancelOrder", "FINISHED"))
        self._cancels, self._alarm, self._changed = [], math.inf, True

    def _begin(self, now: float) -> bool:
        book = self.book
        if self.paused:
            return False
        if book.to_do:
            book.mark(book.to_do[0], "RUNNING")
            handling = book.to_do[0]["actionType"] in ("pick", "drop")
            self._busy_until = self.chassis.begin_handling(now) if handling else now
        elif book.ahead and book.ahead[0][1]["released"]:
            self._drive(*book.ahead[0], now)
        else:
            return False
        self._changed = True
        return True

    def _drive(self, edge: Json, node: Json, now: float) -> None:
        chassis = self.chassis
        lane = chassis.layout.lanes.get(edge["edgeId"])
        if lane and lane.end != node["nodeId"]:
            lane = None
        limit = edge.get("maximumSpeed" if self.book.third else "maxSpeed") or math.inf
        facing = 0.0 if edge.get("orientationType") == "GLOBAL" else edge.get("orientation", 0.0)
        for action in edge["actions"]:
            self.book.mark(action, "RUNNING")
        self._busy_until = chassis.depart(chassis.place(node["nodeId"]), lane, limit, now, facing)

    def _arrived(self, now: float) -> None:
        edge, node = self.book.ahead.popleft()
        for action in edge["actions"]:
            self.book.mark(action, "FINISHED")
        self.book.sequence = node["sequenceId"]
        self.book.to_do.extend(node["actions"])

    def _handled(self, now: float) -> None:
        action, status = self.book.to_do.popleft(), "FINISHED"
        kind = action["actionType"]
        if kind in ("pick", "drop") and (failure := self._try_handling(kind, now)):
            self._warn(orders.ACTION_FAILED, failure, actionId=action["actionId"])
            status = "FAILED"
        elif kind in ("startCharging", "stopCharging"):
            status = self._charge(kind == "startCharging", now)
        self.book.mark(action, status)

    def _report(self, now: float) -> Message:
        book, chassis = self.book, self.chassis
        _, x, y, floor = chassis.pose(now)
        pose: Json = {"x": x, "y": y, "theta": chassis.theta, "mapId": floor}
        stop = "MANUAL" if self.halted else "NONE"
        fatal = [{"errorType": "breakdown", "errorLevel": "FATAL", "errorDescription": self.error}]
        state = {
            "orderId": book.id,
            "orderUpdateId": book.update,
            "lastNodeId": chassis.node,
            "lastNodeSequenceId": book.sequence,
            # The order's own nodes and edges have every field that their states need.
            "nodeStates": [node for _, node in book.ahead],
            "edgeStates": [edge for edge, _ in book.ahead],
            "driving": chassis.moving,
            "paused": self.paused,
            "operatingMode": "MANUAL" if self.manual else "AUTOMATIC",
            "loads": [{"loadType": "EPAL"}] if chassis.loaded else [],
            "errors": self._errors + fatal if self.error else self._errors,
        }
        if book.third:
            state["mobileRobotPosition"] = pose | {"localized": True}
            state["powerSupply"] = {"stateOfCharge": chassis.level(now), "charging": chassis.charging}
            state["safetyState"] = {"activeEmergencyStop": stop, "fieldViolation": False}
            state["actionStates"], state["instantActionStates"] = (
                _states(book.actions),
                _states(self._instant),
            )
        else:
            state["agvPosition"] = pose | {"positionInitialized": True}
            state["batteryState"] = {"batteryCharge": chassis.level(now), "charging": chassis.charging}
            state["safetyState"] = {"eStop": stop, "fieldViolation": False}
            state["actionStates"] = _states(book.actions | self._instant)
        return self._message("state", state, now)


def _states(actions: dict[str, tuple[str, str]]) -> list[Json]:
    return [
        {"actionId": key, "actionType": kind, "actionStatus": status}
        for key, (kind, status) in actions.items()
    ]
