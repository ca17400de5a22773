"""The life-cycle cost of each option, and which is the cheapest: costs.csv."""

import numpy as np

from geogrid.analysis.base import Run
from geogrid.decision.costs import Option
from geogrid.decision.measures import list_candidates
from geogrid.decision.options import compare, computed_options
from geogrid.decision.simulation import MeasureSimulation, yearly
from geogrid.decision.spec import CostsSpec
from geogrid.diagnostics import assume, warn
from geogrid.hazard.combination import build_hazards
from geogrid.network.simulation import Tally


def tallies(run: Run) -> dict[str, Tally]:
    """Nothing is counted, but a fault in the options is found before the long work starts."""
    spec, study = run.study.costs, run.study
    if spec is not None and (computed := computed_options(spec)):
        candidates = list_candidates(study, run.grid, computed, whole=True)
        hazards = (
            run.hazards if candidates.grid is run.grid else build_hazards(study, candidates.grid)
        )
        acting = yearly(hazards, f"the option '{computed[0].name}', which gives no `rate`,")
        run.kept["costs"] = (
            candidates,
            MeasureSimulation(candidates, acting, study.analysis.seed, costs=spec),
        )
    return {}


def apply(run: Run) -> None:
    spec, results = run.study.costs, run.results
    if spec is None:
        return
    found = compare(spec, *_sample(run, spec)) if "costs" in run.kept else compare(spec)
    unit = f" in {spec.currency}" * bool(spec.currency)
    results.tables["costs"] = found.table
    results.captions["costs"] = (
        f"Each option's cost over {spec.years:g} years{unit}: upfront, repairs (direct) and "
        "outages (indirect); and the people served for whom it is the cheapest."
    )
    results.findings["action"].insert(0, found.sentences[0])
    results.findings["cost"] += found.sentences[1:]
    results.charts.append(found.chart)


def _sample(run: Run, spec: CostsSpec) -> tuple[list[Option], np.ndarray]:
    """The computed options, and each one's yearly loss in each round."""
    candidates, simulation = run.kept.pop("costs")
    space, shares = simulation.space, candidates.counted / candidates.counted.sum()
    plans = np.eye(len(candidates.specs), dtype=bool)
    count = max(annual.rounds for annual in run.annual.values())
    rates, repairs = np.zeros((2, count, len(plans)))
    for number, samples in enumerate(simulation.rounds(range(count), run.workers)):
        run.progress("costs", number / count)
        rates[number] = [samples.outages(space, plan) @ shares for plan in plans]
        repairs[number] = [space.repairs(plan, samples.repairs) for plan in plans]
    if not rates.any():
        warn(
            "costs.no_outage_sampled",
            "No sampled event caused an outage, so the costs hold no indirect loss. It is unknown, "
            "not zero: raise `max_events` under [annual].",
        )
    assume(
        "costs.loss_model",
        "An outage costs the same however long it lasts, and the loads share the population in "
        "proportion to their weights. A repair costs the same before and after strengthening.",
    )
    names = [measure.name for measure in candidates.specs]
    figures = zip(names, space.cost, rates.mean(axis=0), repairs.mean(axis=0), strict=True)
    losses = repairs + rates * spec.population * spec.loss_per_person
    return [Option(*each) for each in figures], losses
