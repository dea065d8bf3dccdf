"""The reasons of jobs, machines and materials, in English and Chinese."""

WORDS: dict[str, tuple[str, str]] = {
    "waiting_for_slot": ("waiting for a slot at {0}", "等待 {0} 的空货位"),
    "input_full": ("the input of {0} is full", "{0} 的上料位已满"),
    "buffer_full": ("the buffer is full", "缓存区已满"),
    "input_and_buffer_full": (
        "the input of {0} is full, and the buffer is full",
        "{0} 的上料位已满，且缓存区已满",
    ),
    "no_lane_by_buffer": (
        "the input of {0} is full, and no lane leads by the buffer",
        "{0} 的上料位已满，且没有经过缓存区的路段",
    ),
    "buffer_share_full": (
        "the input of {0} is full, and the buffer's share for materials is full",
        "{0} 的上料位已满，且缓存区的物料货位已满",
    ),
}
