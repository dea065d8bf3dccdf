"""JSON as it is published and stored."""

from pydantic_core import to_json


def to_text(value: object) -> str:
    # A number from a kernel may still be numpy's.
    return to_json(value, fallback=lambda number: number.tolist()).decode()
