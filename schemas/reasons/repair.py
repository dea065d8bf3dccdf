"""The reasons of damage reports and crews, in English and Chinese."""

WORDS: dict[str, tuple[str, str]] = {}
