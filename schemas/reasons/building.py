"""Reasons that concern doors, lifts, the alarm and changes to the floor."""

WORDS = {
    "waiting_for_door": ("waiting for door {0} to open", "等待门 {0} 打开"),
    "waiting_for_lift": ("waiting for lift {0} to stand open on {1}", "等待电梯 {0} 到达 {1} 并开门"),
    "door_fault": ("door {0} reports a fault", "门 {0} 报告故障"),
    "door_silent": ("door {0} is silent", "门 {0} 没有消息"),
    "door_stuck": ("door {0} does not open", "门 {0} 打不开"),
    "lift_fault": ("lift {0} reports a fault", "电梯 {0} 报告故障"),
    "lift_silent": ("lift {0} is silent", "电梯 {0} 没有消息"),
    "lift_stuck": ("lift {0} does not come", "电梯 {0} 迟迟不到"),
    "changing_map": ("{0} has not yet changed to map {1}", "{0} 尚未切换到地图 {1}"),
    "floor_changing": ("the floor there is about to be changed by a reload", "该处地图即将因重新加载而变更"),
    "alarm": ("the alarm is on", "警报尚未解除"),
}
