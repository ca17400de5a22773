"""What the stages of a run share."""

from dataclasses import dataclass, field
from typing import Any

from geogrid._util.progress import Progress, silent
from geogrid.cases import Key
from geogrid.grid.model import Grid
from geogrid.hazard.scenario import FailureProbabilities, Hazard, HazardScenario
from geogrid.network.estimate import Outages
from geogrid.network.simulation import Counts, HazardCombination
from geogrid.network.workers import Workers
from geogrid.report.results import Results
from geogrid.study.spec import Study


@dataclass(eq=False)
class Run:
    """A study with its files read, and what has been worked out so far.

    Attributes
    ----------
    hazards
        In the order of `study.hazard`, then wear.
    progress
        Runs from 0 to 1 within each stage.
    outages, counts
        The estimates, and what the first `analysis.samples` samples came to. A stage finds its
        tally's sum in `counts[key].tallies[name]`.
    annual
        By hazard, the events and rates that the yearly stage found.
    kept
        By a stage's name, what it set up in `tallies` and needs again in `apply`.
    lead
        What `leading_key` found, once the outages are known.
    """

    study: Study
    grid: Grid
    hazards: list[Hazard]
    combinations: dict[Key, HazardCombination]
    results: Results
    workers: Workers = field(default_factory=Workers)
    progress: Progress = silent
    outages: dict[Key, Outages] = field(default_factory=dict)
    counts: dict[Key, Counts] = field(default_factory=dict)
    annual: dict[str, Any] = field(default_factory=dict)
    kept: dict[str, Any] = field(default_factory=dict)
    lead: Key | None = None

    @property
    def cases(self) -> list[str]:
        return list(dict.fromkeys(case for case, _ in self.combinations))

    def scenarios(self, case: str) -> list[tuple[Hazard, HazardScenario | FailureProbabilities]]:
        """The hazards that act in a case, in the order of the hazards of `all`."""
        acting = ((hazard, hazard.cases.get(case, hazard.always)) for hazard in self.hazards)
        return [(hazard, scenario) for hazard, scenario in acting if scenario is not None]
