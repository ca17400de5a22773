"""The life-cycle cost of each option, and which is the cheapest: costs.csv."""

import numpy as np

from geogrid.decision.costs import Option
from geogrid.diagnostics import assume, warn
from geogrid.network.simulation import Tally
from geogrid.study.context import Run
from geogrid.study.decisions.options import compare, computed_options
from geogrid.study.decisions.trials import Trials, yearly
from geogrid.study.decisions.works import lay_out
from geogrid.study.hazards import build_hazards
from geogrid.study.schema.decision import CostsSpec


def tallies(run: Run) -> dict[str, Tally]:
    """Nothing is counted, but a fault in the options is found before the long work starts."""
    spec, study = run.study.costs, run.study
    if spec is not None and (computed := computed_options(spec)):
        works = lay_out(study, run.grid, computed, whole=True)
        hazards = run.hazards if works.grid is run.grid else build_hazards(study, works.grid)
        acting = yearly(hazards, f"the option '{computed[0].name}', which gives no `rate`,")
        run.kept["costs"] = works, Trials(works, acting, study.analysis.seed, costs=spec)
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
    works, trials = run.kept.pop("costs")
    choices, shares = trials.choices, works.counted / works.counted.sum()
    plans = np.eye(len(works.specs), dtype=bool)
    count = max(annual.rounds for annual in run.annual.values())
    rates, repairs = np.zeros((2, count, len(plans)))
    for number, samples in enumerate(trials.rounds(range(count), run.workers)):
        run.progress("costs", number / count)
        rates[number] = [samples.outages(choices, plan) @ shares for plan in plans]
        repairs[number] = [choices.repairs(plan, samples.repairs) for plan in plans]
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
    names = [work.name for work in works.specs]
    figures = zip(names, choices.cost, rates.mean(axis=0), repairs.mean(axis=0), strict=True)
    losses = repairs + rates * spec.population * spec.loss_per_person
    return [Option(*each) for each in figures], losses
