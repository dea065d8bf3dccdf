"""A simulated vehicle that speaks VDA 5050 2.x or 3.0."""

import math
from collections import Counter
from collections.abc import Sequence

from daemon.sim.actors import Message
from daemon.sim.vehicles import orders, vda_state
from daemon.sim.vehicles.base import Vehicle
from daemon.sim.vehicles.chassis import ON_NODE, Handling
from daemon.sim.vehicles.factsheet import INSTANT_ACTIONS, factsheet
from daemon.sim.vehicles.orders import Cause, OrderBook, Refusal
from daemon.sim.vehicles.traits import Limits, Traits
from daemon.vehicles.driver import header
from schemas.base import Json
from schemas.layout import Layout

_KEPT_ERRORS = 10
_FOR_EVER = 1e9
_KEPT_INSTANT_ACTIONS = 100


class VdaVehicle(Vehicle):
    """It refuses what a real vehicle may refuse, and lists each refusal in `refusals`."""

    def __init__(
        self, name: str, layout: Layout, node: str, traits: Traits | None = None, seed: int = 0
    ) -> None:
        super().__init__(name, layout, node, traits or Traits(), seed)
        self.book = OrderBook(self.chassis)
        self.address = f"{'vda5050/v3' if self.book.third else 'uagv/v2'}/sim/{name}"
        self.paused = self.intervened = self.starting = False
        self.localised = True
        self.refusals: list[str] = []
        self.actions: list[Handling] = []
        """Those that it has finished on nodes, other than picks and drops."""
        self.trigger_seconds = 10.0
        """After which a `waitForTrigger` ends by itself."""
        self.names_loads = True
        """Whether its states give the ids of its loads."""
        self._began = 0.0
        self._headers: Counter[str] = Counter()
        self._errors: list[Json] = []
        self._instant: vda_state.Statuses = {}
        self._cancels: list[str] = []
        self._cancel_seconds = 0.0
        self._obeys_cancels = True
        self._has_factsheet = False
        self._newest_order: tuple[str, int] = ("", 0)
        self._visualize_at = math.inf

    @property
    def next_wake(self) -> float:
        return min(super().next_wake, self._visualize_at)

    def wake(self, now: float) -> Sequence[Message]:
        sent = super().wake(now)
        if self.traits.visualization_seconds == math.inf:
            return sent
        due = now >= self._visualize_at
        if due and (pose := vda_state.pose(self, now)):
            self._publish(self._message("visualization", pose, now), now)
        if due or self._visualize_at == math.inf:
            self._visualize_at = now + self.traits.visualization_seconds if self.chassis.moving else math.inf
        return [*sent, *self.uplink.arrivals(now)]

    @property
    def subscriptions(self) -> Sequence[str]:
        return f"{self.address}/order", f"{self.address}/instantActions"

    def announce(self, limits: Limits | None = None) -> None:
        """Publishes a factsheet, and holds orders to it. Until then its factsheet is a bare header."""
        self.book.limits, self._has_factsheet = limits or Limits(), True
        self._soon(self._publish_factsheet)

    def ignore_cancels(self, ignore: bool = True) -> None:
        self._obeys_cancels = not ignore

    def trigger(self) -> None:
        """Somebody presses its button."""
        self._soon(lambda now: self._finish(now) if self._awaits_trigger() else None)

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

    def set_starting(self, starting: bool = True) -> None:
        """While it starts up it takes no orders, and its states show neither its place nor its load."""
        self._soon(lambda _: setattr(self, "starting", starting), self._wipe)

    def intervene(self, intervened: bool = True) -> None:
        """A person takes the controls, and it keeps its order. Before 3.0 that shows as a pause."""
        self._soon(lambda _: setattr(self, "intervened", intervened), self._brake)

    def lose_position(self) -> None:
        """It stops, drops its order, and knows neither its position nor its last node until it is told."""
        self._soon(lambda _: setattr(self, "localised", False), self._wipe)

    def relocalise(self) -> None:
        """As `initPosition`, but at its own panel."""
        self._soon(lambda _: setattr(self, "localised", True))

    def _start_afresh(self, now: float) -> None:
        self.downlink.clear()
        limits, self.book = self.book.limits, OrderBook(self.chassis)
        self.book.limits = limits
        self._headers, self._errors, self._instant = Counter(), [], {}
        self.paused = self.silent = False

    def _greet(self, now: float) -> None:
        self._connection("ONLINE", now)

    def _sign_off(self, now: float) -> None:
        self._connection("OFFLINE", now)

    def _connection(self, state: str, now: float) -> None:
        self._publish(self._message("connection", {"connectionState": state}, now), now)

    def _publish_factsheet(self, now: float) -> None:
        body = factsheet(self.traits, self.book.limits) if self._has_factsheet else {}
        self._publish(self._message("factsheet", body, now), now)

    def _message(self, name: str, body: Json, now: float) -> Message:
        count = self._headers[name] = self._headers[name] + 1
        payload = header(self.address, self.traits.version, count, now + self.traits.clock_offset)
        payload.update(body)
        return Message(f"{self.address}/{name}", payload, name in ("connection", "factsheet"))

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
        if self._overtaken(order) or self.book.repeats(order):
            return
        if self.starting or not self.localised:
            raise Refusal(orders.UNAVAILABLE, "it does not know where it is")
        if self.manual or self.error or self.chassis.charging:
            raise Refusal(orders.UNAVAILABLE, self.error or ("in manual mode" if self.manual else "charging"))
        if self._cancels:
            raise Refusal(orders.BUSY, "a cancel has not ended")
        self.book.take(order, now)
        if self.book.update == 0 and not self.book.third:
            self._instant = {}
        self._errors, self._changed = [], True

    def _overtaken(self, order: Json) -> bool:
        """It drops an order older than one that it has heard: no fleet control could guard against those."""
        stamp, number = order["timestamp"], order["headerId"]
        if stamp <= self._newest_order[0] and number < self._newest_order[1]:
            return True
        self._newest_order = stamp, number
        return False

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
            status = self._obey(action, now) if kind in INSTANT_ACTIONS else "FAILED"
            self._instant[key] = (kind, status)
            if len(self._instant) > _KEPT_INSTANT_ACTIONS:
                del self._instant[next(iter(self._instant))]

    def _obey(self, action: Json, now: float) -> str:
        kind = action["actionType"]
        if kind == "cancelOrder":
            return self._cancel(action["actionId"], now)
        if kind in ("initPosition", "initializePosition", "enableMap"):
            given = {each["key"]: each["value"] for each in action["actionParameters"]}
            if self.book.active or self.starting or not self.chassis.change_map(given["mapId"], now):
                return "FAILED"
            return "FINISHED" if kind == "enableMap" else self._init_position(given)
        if kind in ("startPause", "stopPause"):
            self.paused = kind == "startPause"
            if self.paused:
                self._stop_driving(now)
        elif kind in ("startCharging", "stopCharging"):
            return self._charge(kind == "startCharging", now)
        elif kind == "factsheetRequest":
            self._publish_factsheet(now)
        elif kind == "clearInstantActions":
            self._instant = {key: self._instant[key] for key in self._cancels}
        return "FINISHED"

    def _init_position(self, given: Json) -> str:
        """It checks the place against what its sensors see, so a wrong one fails."""
        chassis = self.chassis
        near = math.dist((given["x"], given["y"]), (chassis.x, chassis.y)) <= ON_NODE
        if not near or chassis.moving:
            return "FAILED"
        self.localised = True
        if given.get("lastNodeId") in chassis.layout.nodes:
            chassis.start_from(given["lastNodeId"])
        return "FINISHED"

    def _stop_driving(self, now: float) -> None:
        """The fleet control cannot stop a person who moves it."""
        if not self.chassis.off_route:
            self._brake(now)

    def _charge(self, start: bool, now: float) -> str:
        chassis = self.chassis
        if start and chassis.standing_on not in chassis.layout.chargers:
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
                self._stop_driving(now)
            # A pick or a drop cannot be interrupted.
            if self._busy_until == math.inf or self._awaits_trigger():
                self._busy_until = math.inf
                self._forget_order()
        super()._proceed(now)

    def _forget_order(self) -> None:
        self.book.clear()
        self._instant |= dict.fromkeys(self._cancels, ("cancelOrder", "FINISHED"))
        self._cancels, self._alarm, self._changed = [], math.inf, True

    def _awaits_trigger(self) -> bool:
        first = self.book.to_do[0] if self.book.to_do else None
        return first is not None and self.book.actions[first["actionId"]] == ("waitForTrigger", "RUNNING")

    def _has_work(self) -> bool:
        released = self.book.to_do or (self.book.ahead and self.book.ahead[0][1]["released"])
        return bool(released) and not (self.paused or self.intervened)

    def _begin(self, now: float) -> None:
        book = self.book
        if book.to_do:
            book.mark(book.to_do[0], "RUNNING")
            kind, self._began = book.to_do[0]["actionType"], now
            seconds = min(self.trigger_seconds, _FOR_EVER) if kind == "waitForTrigger" else 0.0
            self._busy_until = self.chassis.begin_handling(now) if kind in ("pick", "drop") else now + seconds
        else:
            self._drive(*book.ahead[0], now)
        self._changed = True

    def _drive(self, edge: Json, node: Json, now: float) -> None:
        chassis = self.chassis
        lane = chassis.layout.lanes.get(edge["edgeId"])
        if lane and lane.end != node["nodeId"]:
            lane = None
        limit = edge.get("maximumSpeed" if self.book.third else "maxSpeed") or math.inf
        facing, is_global = edge.get("orientation", 0.0), edge.get("orientationType") == "GLOBAL"
        theta = node.get("nodePosition", {}).get("theta")
        for action in edge["actions"]:
            self.book.mark(action, "RUNNING")
        self._busy_until = chassis.depart(
            chassis.place(node["nodeId"]),
            lane,
            limit,
            now,
            facing,
            is_global=is_global and "orientation" in edge,
            theta=theta,
        )

    def _arrived(self, now: float) -> None:
        edge, node = self.book.ahead.popleft()
        for action in edge["actions"]:
            self.book.mark(action, "FINISHED")
        self.book.sequence = node["sequenceId"]
        self.book.to_do.extend(node["actions"])

    def _handled(self, now: float) -> None:
        action, status = self.book.to_do.popleft(), "FINISHED"
        kind, key = action["actionType"], action["actionId"]
        if kind in ("pick", "drop"):
            given = {each["key"]: each["value"] for each in action.get("actionParameters", ())}
            failure = self._try_handling(kind, now, key, str(given.get("loadId", "")))
        else:
            failure = f"{kind} failed" if self._fails(kind) else None
        if failure:
            self._warn(orders.ACTION_FAILED, failure, actionId=key)
            status = "FAILED"
        elif kind in ("startCharging", "stopCharging"):
            status = self._charge(kind == "startCharging", now)
        if status == "FINISHED" and kind not in ("pick", "drop") and self.traits.record:
            self.actions.append(Handling(now, kind, self.chassis.standing_on, self._began, key))
        self.book.mark(action, status)

    def _report(self, now: float) -> Message:
        state = vda_state.state(self, now, self._gauge(now), self._errors, self._instant)
        return self._message("state", state, now)
