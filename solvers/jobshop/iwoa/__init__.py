"""The improved discrete whale optimisation algorithm (IWOA). Section numbers are the paper's."""
