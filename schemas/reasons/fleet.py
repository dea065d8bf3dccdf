"""The reasons of calls and vehicles, in English and Chinese."""

WORDS: dict[str, tuple[str, str]] = {
    # Nothing moves.
    "fleet_paused": ("the fleet is paused", "车队已暂停"),
    "store_behind_vehicle": (
        "the store has gone back in time: {0} knows more of order {1} than it does; "
        "the fleet is paused until the open work is checked",
        "存储已回退：{0} 的订单 {1} 比存储中的记录更新；车队已暂停，请先核对未完成的任务",
    ),
    "store_lost_commits": (
        "the store has gone back in time: it has lost commits; "
        "the fleet is paused until the open work is checked",
        "存储已回退：部分提交已丢失；车队已暂停，请先核对未完成的任务",
    ),
    "listening": ("listening for vehicles after a start", "启动后正在等待车辆上报"),
    "awaiting_first_state": ("waiting for the first state of {0}", "等待 {0} 首次上报状态"),
    # A call is refused.
    "unknown_station": ("unknown station '{0}'", "未知工位 {0}"),
    "offers_no_pick": ("the layout offers no pick at '{0}'", "布局中工位 {0} 不能取货"),
    "offers_no_drop": ("the layout offers no drop at '{0}'", "布局中工位 {0} 不能放货"),
    "no_lane": (
        "no lane lets a loaded vehicle get from '{0}' to '{1}'",
        "没有路段可供载货车辆从 {0} 到达 {1}",
    ),
    "too_many_calls": ("{0} calls are open, which is the limit", "未完成任务已达上限 {0}"),
    # A call waits.
    "load_not_ready": ("the load is not ready yet", "货物尚未备好"),
    "station_closed": ("station {0} is closed", "工位 {0} 已关闭"),
    "other_calls_first": ("{0} has other calls first", "{0} 须先完成其他任务"),
    "no_vehicle_reported": ("no vehicle has reported", "尚无车辆上报状态"),
    "no_vehicle_available": ("no vehicle is available: {causes}", "没有可用车辆：{causes}"),
    "no_idle_vehicle": ("no idle vehicle can take it", "没有可接单的空闲车辆"),
    "unreachable": (
        "no vehicle can get to {0} and on to {1}: {causes}",
        "没有车辆能到达 {0} 再前往 {1}：{causes}",
    ),
    "battery_too_small": ("the trip needs more charge than {0} can get", "{0} 可充到的电量不足以完成该行程"),
    "may_not_pick": ("the layout does not let {0} pick at {1}", "布局不允许 {0} 在 {1} 取货"),
    "may_not_drop": ("the layout does not let {0} drop at {1}", "布局不允许 {0} 在 {1} 放货"),
    "cannot_carry": ("{0} has no load set for the load type {1}", "{0} 没有适用于货物类型 {1} 的载荷配置"),
    "too_heavy": ("{0} cannot carry {1} kg", "{0} 无法承载 {1} 千克"),
    "cannot_lift": (
        "{0} cannot handle a load at a height of {1} m at {2}",
        "{0} 无法在 {2} 的 {1} 米高度取放货",
    ),
    "cannot_reach": (
        "{0} cannot handle a load at a depth of {1} m at {2}",
        "{0} 无法在 {2} 的 {1} 米深度取放货",
    ),
    "needs_parameter": (
        "{0} requires the parameter {1} for the {2} at {3}; set it in action_parameters",
        "{0} 在 {3} 执行 {2} 需要参数 {1}，请在 action_parameters 中设置",
    ),
    "attempt": ("attempt {0} of {1}", "第 {0} 次尝试，共 {1} 次"),
    "returning_load": ("cancelled: the load goes to {0}", "已取消：货物送往 {0}"),
    # A call has ended.
    "load_lies_at": ("the load lies at {0}", "货物位于 {0}"),
    "load_set_down": ("the load was set down at {0}", "货物已放在 {0}"),
    "pick_failed": ("the pick at {0} failed: {causes}", "在 {0} 取货失败：{causes}"),
    "drop_failed": ("the drop at {0} failed: {causes}", "在 {0} 放货失败：{causes}"),
    "vehicle_says": ("{0}", "{0}"),
    "no_cause_given": ("the vehicle gave no cause", "车辆未说明原因"),
    "load_still_on": ("{causes}; the load is still on {0}", "{causes}；货物仍在 {0} 上"),
    "pick_unconfirmed": (
        "{0} lost its order during the pick at {1}; look for the load",
        "{0} 在 {1} 取货期间丢失指令，请查找货物",
    ),
    "drop_unconfirmed": (
        "{0} lost its order during the drop at {1}; look for the load",
        "{0} 在 {1} 放货期间丢失指令，请查找货物",
    ),
    "load_taken_off": ("the load was taken off {0} near {1}", "货物已在 {1} 附近从 {0} 上卸下"),
    "load_was_on_gone": ("the load was on {0}, which is gone", "货物在已移除的 {0} 上"),
    "load_may_be_on_gone": ("the load may be on {0}, which is gone", "货物可能在已移除的 {0} 上"),
    # A vehicle cannot move, or takes no calls.
    "not_admitted": ("{0} is not on the list of admitted vehicles", "{0} 不在准入车辆名单中"),
    "silent": ("{0} is silent", "{0} 已失联"),
    "hibernating": ("{0} is hibernating", "{0} 正在休眠"),
    "not_waking": ("{0} is hibernating, and does not wake", "{0} 正在休眠，无法唤醒"),
    "action_failed": (
        "{0} failed the required {1} at {2}: {causes}",
        "{0} 在 {2} 执行必需动作 {1} 失败：{causes}",
    ),
    "needs_person": (
        "{causes}; it waits for a person (return_to_service goes on without it)",
        "{causes}；等待人工处理（恢复使用将跳过该动作）",
    ),
    "running_action": ("{0} is carrying out {1} at {2}", "{0} 正在 {2} 执行 {1}"),
    "map_disabled": ("{0} has not enabled any version of map {1}", "{0} 未启用地图 {1} 的任何版本"),
    "no_reentry": (
        "{0} stands on lane {1}, where the layout forbids a return to automatic control; move it to a node",
        "{0} 位于路段 {1}，布局禁止在此恢复自动控制，请将其移到节点上",
    ),
    "not_reported": ("{0} has not reported since the connection came back", "连接恢复后 {0} 尚未上报"),
    "manual": ("{0} is in manual mode", "{0} 处于手动模式"),
    "mode": ("{0} is in {1} mode", "{0} 处于 {1} 模式"),
    "vehicle_error": ("{0} reports an error: {1}", "{0} 报告故障：{1}"),
    "unknown_place": ("{0} is on no known node (it reports '{1}')", "{0} 不在已知节点上（上报为“{1}”）"),
    "off_lanes": ("{0} reports a position off the lanes", "{0} 上报的位置不在任何路段上"),
    "position_disputed": (
        "{0} names node '{1}', but its position is elsewhere or unsure; check its coordinates",
        "{0} 上报节点为“{1}”，但其位置不符或不可靠，请检查坐标",
    ),
    "safety_stop": ("{0} is stopped by its safety system", "{0} 被安全系统停止"),
    "vehicle_paused": ("{0} is paused", "{0} 已暂停"),
    "cancelling": ("{0} has not yet cancelled its order", "{0} 尚未取消指令"),
    "order_unacknowledged": ("{0} has not acknowledged its order", "{0} 尚未确认指令"),
    "refuses_orders": ("{0} refuses orders: {1}", "{0} 拒绝指令：{1}"),
    "out_of_service": ("{0} is out of service", "{0} 已停用"),
    "overdue": ("{0} has not moved on from {1}", "{0} 仍停在 {1}"),
    "cannot_handle": ("{0} cannot pick and drop at a node, by its factsheet", "{0} 的参数表显示其不能取放货"),
    "stray_load": ("{0} holds a load that belongs to no call", "{0} 载有不属于任何任务的货物"),
    "may_hold_load": ("{0} may hold the load of call {1}", "{0} 可能载有任务 {1} 的货物"),
    "must_charge": ("{0} has to charge", "{0} 需要充电"),
    "no_charger": (
        "{0} has to charge, and no charger is free and in reach",
        "{0} 需要充电，但没有可到达的空闲充电桩",
    ),
    "charger_cut_off": (
        "{0} has to charge, and cannot get to a charger: {causes}",
        "{0} 需要充电，但无法到达充电桩：{causes}",
    ),
    "ending_charge": ("{0} is ending its charge", "{0} 正在结束充电"),
    "battery_low": ("{0} has {1}% left", "{0} 剩余电量 {1}%"),
    # Warnings about a vehicle.
    "instant_failed": ("{0} failed the instant action {1}: {causes}", "{0} 执行即时动作 {1} 失败：{causes}"),
    "instant_unanswered": ("{0} has not acknowledged the instant action {1}", "{0} 未确认即时动作 {1}"),
    "cannot_be_told": (
        "{0} cannot be told of the site's {1}, and has to keep to that by itself",
        "无法向 {0} 下发现场规定的 {1}，须由车辆自行遵守",
    ),
    "field_not_supplied": (
        "{0} requires the field {1}, which the layout does not give everywhere",
        "{0} 需要字段 {1}，但布局未在所有位置给出",
    ),
    "action_not_listed": (
        "the layout requires {1}, which the factsheet of {0} does not list for such a place",
        "布局要求执行 {1}，但 {0} 的参数表未在该类位置列出此动作",
    ),
    "over_limit": ("the layout exceeds the limit {1} of {0}", "布局超出 {0} 的限制 {1}"),
    "load_sets_mixed": (
        "{0} carries several types of load, and takes them all over lanes that are only for {1}",
        "{0} 承载多种货物，均会经过仅限 {1} 的路段",
    ),
    "type_guessed": (
        "{0} matches none of the layout's types and is taken for {1}; set its type in the site file",
        "{0} 与布局中的车型均不匹配，暂按 {1} 处理；请在站点文件中设置其车型",
    ),
    # Traffic.
    "waiting_for_vehicle": ("waiting for {0} to clear {1}", "等待 {0} 让出 {1}"),
    "behind_overdue": ("waiting for {0} to clear {1}; {causes}", "等待 {0} 让出 {1}；{causes}"),
    "waiting_for_room": (
        "waiting for others to make room on the way to {0}",
        "等待其他车辆让出前往 {0} 的道路",
    ),
    "stop_not_due": ("waiting until the stop at {0} is due", "等待 {0} 的作业时间"),
    "no_way": ("no way to {0}: {causes}", "无法到达 {0}：{causes}"),
    "lane_closed": ("lane {0} is closed", "路段 {0} 已关闭"),
    "stands_at": ("{causes} at {0}", "{causes}（位于 {0}）"),
    "overlaps": ("{0} overlaps {1} at {2}", "{0} 在 {2} 与 {1} 重叠"),
    "cannot_make_room": ("{0} cannot make room at {1}", "{0} 在 {1} 无法避让"),
    "way_blocked": ("the way is blocked", "道路受阻"),
    "lanes_lead_elsewhere": ("the lanes that {0} may use do not lead there", "{0} 可用的路段无法到达该处"),
    "vehicle_stuck": ("{0}: {causes}", "{0}：{causes}"),
}
