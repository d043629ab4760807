"""Phrases that captions and messages share."""


def counted(count: int, noun: str) -> str:
    """Write a count and its noun, which takes an s unless there is one: "1 level", "2 levels"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
