"""How long work tells whoever is waiting how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of the present step, and the fraction of the whole work that is done."""


def silent(step: str, fraction: float) -> None:
    """Report to nobody."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """Progress for a piece of work that takes the whole from `start` to `end`."""
    return lambda step, fraction: progress(step, start + (end - start) * fraction)
