"""The reasons of damage reports and crews, in English and Chinese."""

WORDS: dict[str, tuple[str, str]] = {
    # Why a report waits, or is held.
    "awaits_completion": ("it enters the plan when the next repair is completed", "下一项抢修完成后列入方案"),
    "awaits_batch": ("it enters the plan when the present batch is finished", "本批次完成后列入方案"),
    "awaits_approval": ("the plan that repairs it awaits approval", "包含该项的方案待批准"),
    "finding_roads": ("the roads to it are being searched", "正在查找通往该处的道路"),
    "far_away": ("its position is {0} km from every crew and depot", "其位置距所有抢修组和仓库 {0} 公里"),
    "perhaps_swapped": (
        "its position is {0} km from every crew and depot; latitude and longitude may be swapped",
        "其位置距所有抢修组和仓库 {0} 公里，经纬度可能填反",
    ),
    "off_the_roads": ("its position is {0} km from the nearest road", "其位置距最近的道路 {0} 公里"),
    "off_the_table": (
        "its position is {0} km from the nearest place in the table of travel times",
        "其位置距行程时间表中最近的地点 {0} 公里",
    ),
    "impossible_jump": ("its position jumped {0} km in {1} minutes", "其位置在 {1} 分钟内跳变 {0} 公里"),
    # Why a report is left out.
    "no_crew": ("no {0} crew is available", "没有可用的 {0} 抢修组"),
    "too_few_crews": (
        "it needs {0} crews at once, and fewer are available",
        "需要 {0} 个抢修组同时作业，可用的不足",
    ),
    "crews_forbidden": (
        "every available {0} crew is forbidden to take it",
        "所有可用的 {0} 抢修组均被禁止承担",
    ),
    "cut_off": ("it is cut off: no open road leads a {0} crew there", "道路中断：{0} 抢修组无路可达"),
    "no_spares": (
        "no {0} crew has its spares on board, or can reach a base or depot for them",
        "{0} 抢修组均未携带所需备件，也无法到基地或仓库补充",
    ),
    "appointment_missed": ("its appointment has passed; give it a new one", "预约时段已过，请重新预约"),
    "appointment_out_of_reach": ("no {0} crew can keep its appointment", "没有 {0} 抢修组能在预约时段内开工"),
    "beyond_the_shifts": ("it lies beyond the {0} days of shifts that are planned", "超出已排班的 {0} 天"),
    "no_shift_fits": (
        "no shift of a {0} crew holds the journey, the work and the way back",
        "{0} 抢修组的班次均容纳不下往返和作业",
    ),
    "too_late": ("it cannot be completed {causes}", "无法{causes}完成"),
    "no_time": (
        "other repairs leave the {0} crews no time for it {causes}",
        "{0} 抢修组另有任务，无法{causes}完成",
    ),
    "no_common_time": ("its crews have no time in common for it", "所需的抢修组没有共同的空闲时间"),
    "before_the_end": ("before the operation ends", "在行动结束前"),
    "within_max_lateness": ("within max_lateness_minutes of its due time", "在允许的最大延误内"),
    "within_appointment": ("within its appointment", "在预约时段内"),
    "within_shifts": ("within their shifts", "在班次内"),
    "plan_rejected": ("the commander rejected the last plan", "指挥员驳回了上一方案"),
    "passed_over": ("the plan that the commander picked leaves it out", "指挥员选定的方案未包含该项"),
    "outweighed": (
        "the lateness that it would add outweighs it, by the commander's choice",
        "按指挥员的取舍，其增加的延误大于收益",
    ),
    "delays_more_important": ("it would hold up far more important work", "会耽误重要得多的任务"),
    "report_refused": ("{0}", "报告被拒绝：{0}"),
    # Why a crew is not at work.
    "crew_said_unavailable": ("it has reported that it is unavailable", "已报告无法出动"),
    "work_awaits_approval": ("its next work awaits approval", "下一项任务待批准"),
    "no_more_work": ("the plan has no more work for this {0} crew", "方案中该 {0} 抢修组已无任务"),
    "off_duty": ("it is off duty", "已下班"),
    "crew_cut_off": ("it is cut off: no open road leads to any report", "道路中断：无路可达任何抢修点"),
    # Alerts.
    "plan_awaits_approval": ("repair plan {0} awaits approval", "抢修方案 {0} 待批准"),
    "crew_unavailable": ("crew {0} is unavailable", "抢修组 {0} 无法出动"),
    "crew_overdue": (
        "crew {0} should have finished {1} and has sent no word",
        "抢修组 {0} 应已完成 {1}，但尚未报告",
    ),
    "crew_stranded": ("crew {0} has no open road back to its base", "抢修组 {0} 无路返回基地"),
    "crew_position_held": ("crew {0} is not believed: {causes}", "抢修组 {0} 的位置存疑：{causes}"),
    "report_held": ("{0} is held: {causes}", "{0} 已暂缓：{causes}"),
    "report_left_out": ("{0} is left out: {causes}", "{0} 未列入方案：{causes}"),
    "report_very_late": ("{0} will be {1} min late", "{0} 预计延误 {1} 分钟"),
    "failed_again": (
        "{0} is reported again within {1} minutes of its repair; withdraw it if that is the old damage",
        "{0} 在修复后 {1} 分钟内再次上报；若为原故障请撤回",
    ),
    "appointment_broken": (
        "crew {1} will begin {0} {2} minutes after its appointment",
        "抢修组 {1} 将比 {0} 的预约时段晚 {2} 分钟开工",
    ),
    "crew_past_shift": (
        "crew {0} will finish {1} {2} minutes after its shift",
        "抢修组 {0} 将在下班 {2} 分钟后才能完成 {1}",
    ),
    "pin_broken": ("{0} is pinned, but {causes}", "{0} 已指定抢修组，但{causes}"),
}
