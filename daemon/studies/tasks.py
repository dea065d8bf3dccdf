"""What the executor hands to local processes or to a cluster, and what it gets back."""

from collections.abc import Generator
from typing import Any

Task = tuple[int, ...]
"""The arguments of one run."""
Answers = Generator[tuple[int, Any], None, None]
"""Each task's index and result, as they come."""
