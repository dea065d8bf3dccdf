"""Importing this loads the fleet's kernels, so that a daemon which is forked afterwards need not."""

import daemon.service.standby.pair  # noqa: F401
from daemon.sim.floor import warm_up

warm_up()
