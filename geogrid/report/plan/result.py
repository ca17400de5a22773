"""What `geogrid plan` found."""

from os import PathLike
from typing import TYPE_CHECKING

from geogrid.report.folder import staged
from geogrid.report.plan.data import PlanData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan(PlanData):
    """The measures chosen for a budget, and what they gain on fresh samples.

    Attributes
    ----------
    aim
        What "risk" and "gain" measure, in words.
    measures, loads, curve
        The rows of plan.csv, plan_loads.csv and plan_curve.csv.
    totals
        `cost`; and `risk_before`, `risk_after` and `gain`, each with its `_low` and `_high` (95%).
    findings
        Plain sentences, the most important first.
    """

    def plot(self) -> "Figure":
        """Draw the measures on a map of the grid."""
        from geogrid.report.plan.figures import draw_plan

        return draw_plan(self)

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the plan's files. They may share a folder with a run's, which stay as they are."""
        from geogrid.report.plan.writing import write_plan

        with staged(folder, command="plan") as new:
            write_plan(self, new)

    def __repr__(self) -> str:
        return f"<Plan for {self.name!r}: {len(self.measures)} measures>"
