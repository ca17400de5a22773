"""The one way from a study to its plan."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from geogrid._util.progress import Progress, part, silent
from geogrid._util.schema import validate
from geogrid._util.threads import limit_threads
from geogrid._util.words import money
from geogrid.decision.measures import CandidateMeasures, list_candidates
from geogrid.decision.objective import Objective, find_objective
from geogrid.decision.plan_space import PlanSamples
from geogrid.decision.plan_tables import tabulate
from geogrid.decision.planning import SearchSamples, choose, collect
from geogrid.decision.simulation import MeasureSimulation
from geogrid.decision.spec import PlanSpec
from geogrid.diagnostics import collect_diagnostics, emit, warn
from geogrid.errors import InputError
from geogrid.network.workers import Workers
from geogrid.report.narrative.plan import describe, doubt
from geogrid.report.narrative.weak_links import FEWEST_OUTAGES
from geogrid.report.plan import Plan
from geogrid.study.load import StudySource, load_study
from geogrid.study.pipeline import (
    grid_of,
    naming_study_file,
    override_analysis,
    path_of,
    state_assumptions,
)
from geogrid.study.provenance import provenance
from geogrid.study.spec import Study

_USUAL_SAMPLES = 20_000
_USUAL_YEARLY_SAMPLES = 100_000
# An interval comes from the spread of at least this many rounds.
_FEWEST_ROUNDS = 32
# Where outages are rare, sampling goes on up to this many asset states, and this many rounds.
_MOST_DRAWS = 4e9
_MOST_ROUNDS, _MOST_YEARLY_ROUNDS = 4096, 256
_FEW_OUTAGES = 300


def plan(
    study: StudySource,
    *,
    budget: float | None = None,
    case: str | int | None = None,
    samples: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Plan:
    """Choose the measures of a study's `[plan]` that remove the most risk within its budget.

    Parameters
    ----------
    study
        The path of a study file, or a dict with the same keys.
    budget, case, samples
        These overrule the study's `[plan]`.
    seed, workers, progress
        As for `run`.

    Raises
    ------
    InputError
        If the study cannot be used, the budget buys nothing, or too few samples have an outage
        to choose a plan. Doubts are kept in `Plan.warnings`, and raised as `GeogridWarning`.
    """
    with collect_diagnostics() as diagnostics, limit_threads(workers), naming_study_file(study):
        checked = override_analysis(load_study(study), seed=seed)
        state_assumptions(checked)
        spec = _spec(checked, budget=budget, case=case, samples=samples)
        checked = checked.model_copy(update={"plan": spec})
        found = _make(checked, spec, path_of(study), progress)
    found.diagnostics = diagnostics
    found.warnings, found.assumptions = diagnostics.warnings, diagnostics.assumptions
    emit(diagnostics)
    return found


def _spec(study: Study, **keys: str | float | None) -> PlanSpec:
    if study.plan is None:
        raise InputError(
            "the study has no [plan] table",
            remedy="Add one, with a budget and a [[plan.measure]], as in the Bursa example.",
        )
    given = {key: value for key, value in keys.items() if value is not None}
    return validate(
        PlanSpec, dict(study.plan) | given | ({"annual": False} if "case" in given else {})
    )


def _make(study: Study, spec: PlanSpec, file: Path | None, progress: Progress) -> Plan:
    grid = grid_of(study, progress)
    candidates = list_candidates(study, grid, spec.measure, whole=False)
    progress("reading the hazards", 0.1)
    objective = find_objective(study, spec, candidates.grid)
    _check_budget(candidates, spec.budget, objective.currency)

    wanted = spec.samples or (_USUAL_YEARLY_SAMPLES if spec.annual else _USUAL_SAMPLES)
    per_round = None if spec.annual else wanted // _FEWEST_ROUNDS
    simulation = MeasureSimulation(
        candidates,
        objective.acting,
        study.analysis.seed,
        per_round=per_round,
        costs=objective.costs,
    )
    size = simulation.round(0).sample_weights.size
    fewest = most = -(-wanted // size)
    if spec.samples is None:
        limit = _MOST_YEARLY_ROUNDS if spec.annual else _MOST_ROUNDS
        most = max(fewest, min(int(_MOST_DRAWS / (size * simulation.width)), limit))
    space, pool = simulation.space, Workers()
    evidence = collect(
        space,
        lambda numbers: simulation.rounds(numbers, pool),
        fewest,
        most,
        part(progress, 0.2, 0.4),
    )
    _check_evidence(evidence, objective)
    chosen = choose(space, evidence.samples, spec.budget, part(progress, 0.4, 0.8))

    count = max(evidence.rounds, _FEWEST_ROUNDS)

    def fresh() -> Iterator[PlanSamples]:
        numbers = range(evidence.rounds, evidence.rounds + count)
        for done, one in enumerate(simulation.rounds(numbers, pool)):
            progress("checking the plan", 0.8 + 0.2 * done / count)
            yield one

    tables = tabulate(candidates, space, chosen, fresh())
    doubt(tables, chosen)
    record = provenance(study, grid, file) | {
        "samples": evidence.drawn,
        "fresh_samples": count * size,
    }
    return Plan(
        name=study.name,
        aim=f"{objective.loss} in {objective.phrase}",
        budget=spec.budget,
        currency=objective.currency,
        measures=tables.measures,
        loads=tables.loads,
        curve=tables.curve,
        totals=tables.totals,
        findings=describe(tables, objective, spec.budget),
        places=grid.map_layers,
        record=record,
    )


def _check_budget(candidates: CandidateMeasures, budget: float, currency: str) -> None:
    cost = candidates.cost
    cheapest = int(np.argmin(cost))
    if cost[cheapest] > budget * (1 + 1e-12):
        name = candidates.specs[candidates.spec[cheapest]].name
        target = candidates.targets.table["target"][candidates.at.indices[cheapest]]
        raise InputError(
            f"{money(budget, currency)} buys nothing: the cheapest measure, '{name}'"
            f"{f' at {target}' * (target != name)}, costs {money(cost[cheapest], currency)}",
            feature="plan.budget",
            remedy="Raise the budget, or add a cheaper measure.",
        )


def _check_evidence(evidence: SearchSamples, objective: Objective) -> None:
    seen = (
        f"of {evidence.drawn:,} samples of {objective.phrase}, {evidence.size:,.0f} had an outage "
    )
    seen += "that the measures could prevent"
    remedy = "Raise `samples` under [plan]" + ", or plan for a rarer case" * (
        objective.case is not None
    )
    # Repairs that are spared can decide a plan by themselves.
    if evidence.size < FEWEST_OUTAGES and not evidence.samples.repairs.any():
        if evidence.struck > FEWEST_OUTAGES * (evidence.size + 1):
            remedy = "Add measures for the weak links that `geogrid run` lists"
        raise InputError(f"no plan can be chosen: {seen}", remedy=f"{remedy}.")
    if evidence.size < _FEW_OUTAGES:
        warn(
            "plan.few_samples",
            f"The plan rests on few samples, and another may be better: {seen}. {remedy}.",
        )
