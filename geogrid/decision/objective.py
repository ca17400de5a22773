"""What a plan is to lessen: the outages of one case, or the loss of an average year."""

from dataclasses import dataclass

from geogrid._util import words
from geogrid.analysis.system import SystemModel
from geogrid.cases import ALL, WEAR, Case
from geogrid.decision.simulation import yearly
from geogrid.decision.spec import CostsSpec, PlanSpec
from geogrid.decision.strengthen import ActingHazards
from geogrid.errors import InputError


@dataclass(frozen=True, eq=False)
class Objective:
    """The hazards of a `case`, or of a year if that is None. With `costs`, losses are money."""

    acting: ActingHazards
    case: str | None
    costs: CostsSpec | None
    currency: str

    @property
    def phrase(self) -> str:
        """``the 475-year earthquake``, or ``an average year (earthquake and wind)``."""
        names = [hazard.name for hazard, _ in self.acting]
        if self.case is None:
            return f"an average year ({words.prose_list(names)})"
        events = [name for name in names if name != WEAR] or names
        text = Case.parse(self.case).phrase(events[0] if len(events) == 1 else ALL)
        return text + ", with wear" * (len(events) == 1 < len(names))

    @property
    def loss(self) -> str:
        """What is lessened."""
        return "loss" if self.costs else "expected weighted outage"


def find_objective(system: SystemModel, spec: PlanSpec, costs: CostsSpec | None) -> Objective:
    """What a plan is to lessen, in a system that has only the hazards that the plan names."""
    currencies = {spec.currency, costs.currency if costs else ""} - {""}
    if len(currencies) > 1:
        raise InputError(
            f"[plan] and [costs] are in {words.prose_list(sorted(currencies))}",
            remedy="Give all money in one currency.",
        )
    currency, cases = "".join(currencies), system.cases
    if spec.annual:
        return Objective(yearly(system.hazards, "a plan with annual = true"), None, costs, currency)
    only = cases[0] if len(cases) == 1 else None
    case = only if spec.case is None else Case.parse(spec.case).among(cases)
    if case is None:
        raise InputError(
            "the plan names no case" if spec.case is None else f"there is no case '{spec.case}'",
            feature="plan.case",
            remedy=f"Choose one of: {', '.join(cases)}." if cases else "Set annual = true instead.",
        )
    return Objective(system.scenarios(case), case, None, currency)
