"""The reasons of jobs, machines and materials, in English and Chinese."""

WORDS: dict[str, tuple[str, str]] = {}
