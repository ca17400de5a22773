"""A hazard as it bears on the assets: demand and fragility, case by case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from geogrid.field.correlation import Correlation
from geogrid.fragility.curves import Curve
from geogrid.hazard.limit_states import limit_state
from geogrid.hazard.site_intensity import SiteIntensity
from geogrid.network.margins import KNOTS, Margins


@dataclass(frozen=True, eq=False)
class FragilityAssignment:
    """A curve, in base units, and the assets that have it.

    Attributes
    ----------
    rows
        The assets. Array parameters of the curve follow this order.
    shared
        The part of the capacity's variance that these assets have in common.
    label
        Names the fragility in reports. Assignments with one label share one common part.
    """

    rows: np.ndarray
    curve: Curve
    shared: float = 0.0
    label: str = ""


@dataclass(frozen=True, eq=False)
class HazardScenario:
    """One case or event: the demand at every asset, and the fragility of those that can fail.

    Where two assignments name an asset, the later one holds. The demand may be NaN only at assets
    that have no fragility. `shared`, a number or an array, is the part of the variance of the
    demand's score that all sites have in common.
    """

    demand: SiteIntensity
    fragility: tuple[FragilityAssignment, ...]
    shared: float | np.ndarray = 0.0

    @property
    def intensity(self) -> np.ndarray:
        """The median or mean demand at each asset."""
        return self.demand.centre

    @property
    def exposed(self) -> np.ndarray:
        """Whether each asset has a fragility."""
        mask = np.zeros(len(self.intensity), bool)
        for assigned in self.fragility:
            mask[assigned.rows] = True
        return mask

    @cached_property
    def margins(self) -> Margins:
        return self._margins(integrate=True)

    @property
    def draft_margins(self) -> Margins:
        """Margins that are good only for sampling: `p` is 1 wherever it would need quadrature."""
        return self._margins(integrate=False)

    def _margins(self, *, integrate: bool) -> Margins:
        n = len(self.intensity)
        p, slope, noise, common = np.zeros((4, n))
        offset = np.full(n, -1.0)
        group, row = np.zeros(n, np.int32), np.full(n, -1, np.int32)
        tables = [np.zeros((0, len(KNOTS)), np.float32)]
        labels: dict[str | int, int] = {}
        for number, assigned in enumerate(self.fragility):
            rows = assigned.rows
            if not len(rows):
                continue
            state = limit_state(self.demand.take(rows), assigned.curve, integrate=integrate)
            p[rows], offset[rows] = state.p, state.offset
            slope[rows], noise[rows] = state.slope, state.noise
            row[rows] = np.where(state.row < 0, -1, state.row + sum(map(len, tables)))
            tables.append(state.tables)
            common[rows] = assigned.shared
            group[rows] = labels.setdefault(assigned.label or number, len(labels))
        shared = np.zeros(n) + self.shared
        return Margins(p, offset, slope, noise, shared, common, group, row, np.concatenate(tables))


@dataclass(frozen=True, eq=False)
class FailureProbabilities:
    """One case whose chances of failure were worked out elsewhere, such as wear or landslide."""

    p: np.ndarray
    shared: float = 0.0

    @property
    def intensity(self) -> np.ndarray:
        return np.full(len(self.p), np.nan)

    @property
    def exposed(self) -> np.ndarray:
        return self.p > 0

    @cached_property
    def margins(self) -> Margins:
        return Margins.from_probability(self.p, self.shared)


Change = Callable[[HazardScenario], HazardScenario]
"""Makes of a scenario the one that stronger assets would have."""


class EventSet(Protocol):
    """The earthquakes or storms over which a yearly rate is summed."""

    @property
    def rates(self) -> np.ndarray:
        """Occurrences a year of each event."""

    @property
    def causes(self) -> np.ndarray:
        """The name of each event's fault, storm or wind sector."""

    @property
    def severity(self) -> np.ndarray:
        """A rough, positive guide to each event's chance of an outage. It only steers sampling."""

    @property
    def asset_rates(self) -> np.ndarray:
        """Each asset's failures a year, computed and not sampled."""

    def scenario(self, event: int) -> HazardScenario:
        """The demand of one event, and the fragilities that meet it."""


@dataclass(frozen=True, eq=False)
class Hazard:
    """A hazard, ready for the engine.

    Attributes
    ----------
    intensity, unit
        What the demand measures, and the unit in which results show it.
    cases
        The scenario by return period or event name.
    always
        A scenario that joins every case of the study, as wear does.
    events
        What a yearly rate is summed over, if the study asks for one.
    """

    name: str
    intensity: str
    unit: str | None
    correlation: Correlation
    cases: Mapping[str, HazardScenario | FailureProbabilities] = field(default_factory=dict)
    always: HazardScenario | FailureProbabilities | None = None
    events: EventSet | None = None
