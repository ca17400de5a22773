"""What a plan is to lessen: the outages of one case, or the loss of an average year."""

from dataclasses import dataclass

from geogrid._util import words
from geogrid._util.words import suggest
from geogrid.analysis.base import Run
from geogrid.cases import ALL, WEAR, Case
from geogrid.decision.measures import hazard_names
from geogrid.decision.simulation import yearly
from geogrid.decision.spec import CostsSpec, PlanSpec
from geogrid.decision.strengthen import Acting
from geogrid.errors import InputError
from geogrid.grid.model import Grid
from geogrid.study.pipeline import prepare
from geogrid.study.spec import Study


@dataclass(frozen=True, eq=False)
class Objective:
    """The hazards of a `case`, or of a year if that is None. With `costs`, losses are money."""

    acting: Acting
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


def find_objective(study: Study, spec: PlanSpec, grid: Grid) -> Objective:
    """Lay the hazards that the plan names on a grid."""
    known = [*hazard_names(study), ALL]
    if spec.hazard not in known:
        raise InputError(
            f"no hazard is named '{spec.hazard}'",
            feature="plan.hazard",
            remedy=suggest(spec.hazard, known),
        )
    if spec.hazard != ALL:
        named = tuple(hazard for hazard in study.hazard if hazard.name == spec.hazard)
        study = study.model_copy(update={"hazard": named, "wear": None if named else study.wear})
    run = prepare(study, grid=grid)
    currencies = {spec.currency, study.costs.currency if study.costs else ""} - {""}
    if len(currencies) > 1:
        raise InputError(
            f"[plan] and [costs] are in {words.prose_list(sorted(currencies))}",
            remedy="Give all money in one currency.",
        )
    currency = "".join(currencies)
    if spec.annual:
        return Objective(
            yearly(run.hazards, "a plan with annual = true"), None, study.costs, currency
        )
    case = _case(run, spec)
    return Objective(run.scenarios(case), case, None, currency)


def _case(run: Run, spec: PlanSpec) -> str:
    cases = run.cases
    if spec.case is None and len(cases) == 1:
        return cases[0]
    if spec.case not in cases:
        raise InputError(
            "the plan names no case" if spec.case is None else f"there is no case '{spec.case}'",
            feature="plan.case",
            remedy=f"Choose one of: {', '.join(cases)}." if cases else "Set annual = true instead.",
        )
    return str(spec.case)
