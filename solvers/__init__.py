"""Searches and their checkers. No I/O, no asyncio."""
