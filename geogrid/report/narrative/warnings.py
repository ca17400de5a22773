"""Warnings in the order of reading: a real grid's many must not bury those about the figures."""

from dataclasses import dataclass

from geogrid._util.words import count
from geogrid.diagnostics import Diagnostics
from geogrid.grid.problems import WARNINGS, is_grid_problem
from geogrid.plotting.map_layers import MapLayers

_MOST_IN_FULL = 2


@dataclass(frozen=True)
class OrderedWarnings:
    """The warnings that every reader must see, and the detail behind the last of them."""

    shown: list[str]
    detail: list[str]

    @classmethod
    def of(
        cls, warnings: list[str], diagnostics: Diagnostics, map_layers: MapLayers
    ) -> "OrderedWarnings":
        """Put the grid's warnings last and, if they are of many kinds, in one sentence."""
        problems = map_layers.problems
        if problems is None or "kind" not in problems:
            return cls(warnings, [])
        grid = [
            each.text for each in diagnostics if is_grid_problem(each) and each.text in warnings
        ]
        others = [text for text in warnings if text not in grid]
        if len(grid) <= _MOST_IN_FULL:
            return cls([*others, *grid], [])
        counts = problems.loc[problems["severity"] == "warning", "kind"].value_counts(sort=False)
        kinds = "; ".join(f"{WARNINGS[str(kind)]} ({n:,})" for kind, n in counts.items())
        brief = (
            f"The grid data may change the figures: {kinds}. `geogrid check` lists and maps them."
        )
        return cls([*others, brief], grid)


def notebook_rows(diagnostics: Diagnostics) -> list[tuple[str, str]]:
    """The first warnings in full, and where the rest are, as labelled rows for a notebook."""
    warnings = diagnostics.warnings
    counts = count(len(warnings), "warning"), count(len(diagnostics.assumptions), "assumption")
    rows = [("Warning", text) for text in warnings[:_MOST_IN_FULL]]
    return [*rows, ("Diagnostics", f"{counts[0]} and {counts[1]}, listed in .diagnostics")]
