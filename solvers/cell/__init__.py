"""The mixed-flow cell: makespan by fleet size."""
