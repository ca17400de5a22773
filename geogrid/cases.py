"""Cases: the return periods and named events in which a hazard is assessed."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

ALL = "all"
"""In place of a hazard's name: every hazard of a case together."""
WEAR = "wear"
"""The hazard that acts alike in every case."""
YEAR = "per year"
"""In place of a case: the yearly rates, as the chance in any one year."""
DESIGN_YEARS = 475
"""The usual design level: a 10% chance in 50 years."""

Key = tuple[str, str]
"""The names of a case and of a hazard, or `ALL`, as the result tables give them."""

# Where the loads are on average this likely to be unserved, a case cannot tell them apart.
_SATURATED = 0.9


@dataclass(frozen=True)
class Case:
    """A return period or a named event. Two spellings of one return period are one case.

    Attributes
    ----------
    name : str
        As the user wrote it, and as the result tables give it.
    years : float or None
        The return period, or None for an event.
    event : str or None
        The event's name, or None for a return period.

    Examples
    --------
    >>> Case.parse(475) == Case.parse("475.0")
    True
    >>> Case.parse(2475).label, Case.parse("Maria").years
    ('2,475-year', None)
    """

    name: str = field(compare=False)
    years: float | None
    event: str | None

    @staticmethod
    @cache
    def parse(value: str | float) -> "Case":
        """A bare number is a return period in years, and any other text names an event."""
        name = value if isinstance(value, str) else f"{value:.10g}"
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", name):
            return Case(name, float(name), None)
        return Case(name, None, name)

    @property
    def label(self) -> str:
        """``475-year``, or an event's own name."""
        return self.name if self.years is None else f"{self.years:,.10g}-year"

    def among(self, names: Iterable[str]) -> str | None:
        """The one of these names that is this case, or None. Its own spelling comes first."""
        same = [name for name in names if Case.parse(name) == self]
        return self.name if self.name in same else next(iter(same), None)

    def phrase(self, hazard: str) -> str:
        """This case of a hazard, for a sentence: ``the 475-year earthquake``."""
        if self.name == YEAR:
            return f"any one year ({'all hazards' if hazard == ALL else hazard})"
        if hazard == WEAR:
            return "ordinary service (wear alone)"
        if hazard != ALL:
            return f"the {self.label} {hazard}"
        if self.years is None:
            return f"the {self.name} case, all hazards together"
        return f"the {self.label} envelope of all hazards"


def in_order(names: Iterable[str]) -> list[str]:
    """The distinct cases: return periods in rising order, and then events as they came."""
    years = {name: Case.parse(name).years for name in names}
    return sorted(years, key=lambda name: math.inf if years[name] is None else years[name] or 0)


def leading_cases(outages: Mapping[Key, tuple[float, float]]) -> list[Key]:
    """The case by which to tell each hazard, the worst single hazard first and `ALL` last.

    `outages` holds the mean and the sum of the loads' outage probabilities. A hazard is told by its
    worst named event; or else by the return period nearest to 475 years, passing over those at
    which nearly every load is unserved; or else by its yearly rates.
    """

    def preference(key: Key) -> tuple[int, float]:
        mean, total = outages[key]
        if years := Case.parse(key[0]).years:
            return (2, years) if mean > _SATURATED else (1, abs(math.log(years / DESIGN_YEARS)))
        return 3 if key[0] == YEAR else 0, -total

    chosen = [
        min((key for key in outages if key[1] == hazard), key=preference)
        for hazard in dict.fromkeys(hazard for _, hazard in outages)
    ]
    return sorted(chosen, key=lambda key: (key[1] == ALL, -outages[key][1]))
