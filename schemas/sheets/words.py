"""The everyday headings and the units of messages' fields. A field that is not here goes by its name."""

from typing import NamedTuple

from schemas.files.units import DEGREE, KILOGRAM, KILOMETRE, MINUTE, SECOND, Unit


class Words(NamedTuple):
    headings: str = ""
    """Parted by commas, the most certain first."""
    unit: Unit | None = None


class Entries(NamedTuple):
    """A field that a table may also give entry by entry, in further rows or in numbered columns."""

    field: str
    key: str
    amount: str
    step: str = ""


_NUMBER = "编号, 单号, no, nr, number, ref, reference"
_PRIORITY = Words("prio, priority level, 优先级, 优先等级, 优先度")
_DUE = "due by, deadline, latest finish, 截止时间, 最晚完成时间, 要求完成时间, 完成期限, 修复时限, 时限, 期限"
_RELEASE = "ready at, earliest start, not before, 释放时间, 就绪时间, 最早开始时间"
_FROM = (
    "origin, source, from station, origin station, source station, start station, from location, "
    "source location, 起点, 起始点, 起点站, 起点工位, 起始工位, 起始站点, 起始位置, 出发地"
)
_TO = (
    "target, destination, dest, to station, target station, destination station, end station, to location, "
    "target location, 终点, 目标点, 终点站, 终点工位, 目标工位, 目标站点, 目标位置, 目的地"
)
_DURATION = "duration, work time, working time, minutes, hours, 工时, 时长, 用时"

WORDS: dict[str, dict[str, Words]] = {
    "calls": {
        "id": Words(
            "call, call id, call no, call number, task, task id, task no, task number, request id, "
            "order id, order no, order number, job id, "
            f"任务号, 任务编号, 任务ID, 任务单号, 呼叫编号, 订单号, {_NUMBER}"
        ),
        "at": Words(
            "time, timestamp, seconds, created, created at, call time, request time, requested at, "
            "date time, order time, 时间, 时刻, "
            "呼叫时间, 创建时间, 请求时间, 下单时间, 任务时间, 下发时间, 日期时间"
        ),
        "from": Words(f"{_FROM}, pickup station, pickup location, pickup point, pickup, 取货点, 取货位置"),
        "to": Words(
            f"{_TO}, drop station, drop location, drop-off location, delivery location, delivery point, "
            "drop-off, drop, delivery, 卸货点, 放货点, 送货点"
        ),
        "priority": _PRIORITY,
        "latest_pickup": Words("pickup by, pickup deadline, deadline, due, 最晚取货时间, 截止时间, 最晚时间"),
        "latest_drop": Words("latest delivery, deliver by, delivery deadline, 最晚送达时间, 最晚卸货时间"),
        "release": Words(f"earliest pickup, 最早取货时间, {_RELEASE}"),
        "size": Words("load size, 占位数"),
        "vehicle": Words("指定车辆"),
        "vehicle_type": Words("车型, 车辆类型"),
        "after": Words("depends on, predecessors, 前置任务"),
        "stops": Words("停靠点, 途经点"),
        "load.id": Words("pallet id, 托盘号, 货物编号"),
        "load.type": Words("载具类型, 货物类型"),
        "load.weight": Words("weight, 重量", KILOGRAM),
    },
    "damage": {
        "id": Words(
            f"report, report id, report no, report number, 报告编号, 报告号, 任务编号, 装备编号, {_NUMBER}"
        ),
        "at": Words("position, location, coordinates, 位置, 坐标"),
        "at.x": Words("x, easting, x坐标, 横坐标", KILOMETRE),
        "at.y": Words("y, northing, y坐标, 纵坐标", KILOMETRE),
        "at.lat": Words("lat, latitude, 纬度", DEGREE),
        "at.lon": Words("lon, lng, long, longitude, 经度", DEGREE),
        "importance": Words("重要度, 重要性, 重要程度"),
        "reported": Words("reported at, report time, time, timestamp, 报告时间, 上报时间, 受损时间, 时间"),
        "due": Words(_DUE),
        "earliest": Words("earliest start, not before, 最早开始时间"),
        "latest": Words("latest start, 最晚开始时间"),
        "damage": Words("damaged parts, parts, 损伤, 损伤情况, 受损情况", MINUTE),
        "part": Words("damaged part, component, 部件, 受损部件, 损伤部件"),
        "minutes": Words(f"repair time, repair minutes, 修理时间, 维修时间, 抢修时间, {_DURATION}", MINUTE),
        "note": Words("notes, 备注"),
        "spares": Words("spare parts, 备件"),
        "sequence": Words("工种顺序"),
        "together": Words("协同工种"),
        "withdrawn": Words("cancelled, 撤回, 已撤回"),
        "revision": Words("rev, version, 版本"),
    },
    "jobs": {
        "id": Words(
            "job, job id, job no, job number, order, order id, order no, order number, work order, "
            f"工单号, 工单编号, 工件号, 工件编号, 工件, 任务号, 任务编号, 订单号, {_NUMBER}"
        ),
        "operations": Words("operation, op, route, routing, steps, 工艺路线, 工序", SECOND),
        "step": Words("operation no, op no, step no, sequence, seq, 工序号, 工步"),
        "machine": Words("machines, work centre, work center, 机器, 机床, 设备"),
        "seconds": Words(f"processing time, process time, 加工时间, {_DURATION}, time, 时间", SECOND),
        "from": Words(_FROM),
        "to": Words(_TO),
        "release": Words(f"{_RELEASE}, 投产时间"),
        "due": Words(f"{_DUE}, 交期, 交货期, 交货时间"),
        "rush": Words("urgent, 加急, 紧急"),
        "family": Words("product family, setup family, 产品族, 零件族"),
        "weight": Words("权重"),
        "after": Words("depends on, predecessors, 前置工单"),
    },
    "materials": {
        "id": Words(f"demand, demand id, 需求编号, {_NUMBER}"),
        "station": Words("工位, 站点"),
        "materials": Words("物料清单"),
        "material": Words("item, 物料, 物料名称"),
        "quantity": Words("qty, amount, 数量"),
        "carrier": Words("载具"),
        "priority": _PRIORITY,
        "needed_by": Words("due, deadline, 需求时间, 截止时间"),
    },
}

ENTRIES = {
    "damage": Entries("damage", "part", "minutes"),
    "jobs": Entries("operations", "machine", "seconds", "step"),
    "materials": Entries("materials", "material", "quantity"),
}
DATE_HEADINGS = ("日期",)
