"""From a `[costs]` table to each option's life-cycle cost, in figures, words and a chart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogrid._util import words
from geogrid._util.words import roughly
from geogrid.decision.angelhy import angelhy_options
from geogrid.decision.appraisal import interval
from geogrid.decision.costs import Option, compare_options, present_value_factor
from geogrid.decision.spec import CostsSpec, OptionSpec
from geogrid.diagnostics import assume, warn
from geogrid.report.charts.model import Chart, Series

_NOTHING = "do nothing"


@dataclass(frozen=True, eq=False)
class Comparison:
    """The rows of costs.csv, sentences with the cheapest option first, and cost against people."""

    table: pd.DataFrame
    sentences: list[str]
    chart: Chart


def computed_options(spec: CostsSpec) -> list[OptionSpec]:
    """The options whose rates geogrid must find. Doing nothing is always one of them."""
    own = [option for option in spec.option if option.given_rate is None]
    if not own and (spec.option or spec.angelhy):
        return []
    listed = any(option.kind is None for option in own)
    taken = any(option.name == _NOTHING for option in spec.option)
    return own if listed or taken else [OptionSpec.model_validate({"name": _NOTHING}), *own]


def compare(
    spec: CostsSpec, computed: Sequence[Option] = (), losses: np.ndarray | None = None
) -> Comparison:
    """Compare the `computed` options and those that give their own rates.

    `losses` holds the yearly loss of each computed option (a column) in independent rounds.
    """
    table = compare_options(
        [*computed, *_given(spec)],
        population=spec.population,
        loss_per_person=spec.loss_per_person,
        years=spec.years,
        discount_rate=spec.discount_rate,
    )
    factor = present_value_factor(spec.years, spec.discount_rate)
    ends = np.full((2, len(table)), np.nan)
    if losses is not None:
        totals = np.tile(table["life_cycle_cost"], (len(losses), 1))
        totals[:, : len(computed)] += factor * (losses - losses.mean(axis=0))
        ends[:, : len(computed)] = interval(totals[:, : len(computed)])[1:]
        _warn_of_ties(table, totals)
    table.insert(6, "ci_low", np.maximum(ends[0], table["upfront_cost"]))
    table.insert(7, "ci_high", ends[1])
    return Comparison(table, _sentences(table, spec), _chart(table, spec, factor))


def _given(spec: CostsSpec) -> list[Option]:
    options = [
        Option(option.name, option.cost or 0, rate, rate * (spec.failure_cost or 0))
        for option in spec.option
        if (rate := option.given_rate) is not None
    ]
    if spec.angelhy is None:
        return options
    assume(
        "costs.angelhy_figures",
        "ANGELHY's options have the costs (euros of 2020) and the failure rates of its own "
        "structure and site (Bilonis, Gerontati and Vamvatsikos 2020), not those of this grid.",
    )
    return [*angelhy_options(spec.angelhy), *options]


def _warn_of_ties(table: pd.DataFrame, totals: np.ndarray) -> None:
    best = int(table["best"].argmax())
    _, low, high = interval(totals - totals[:, [best]])
    if rivals := [f"'{name}'" for name in table["option"][(low < 0) & (high > 0)]]:
        warn(
            "costs.options_tied",
            f"The samples are too few to tell whether '{table['option'][best]}' costs less than "
            f"{words.prose_list(rivals)}. Lower `precision` or raise `max_events` under [annual].",
        )


def _sentences(table: pd.DataFrame, spec: CostsSpec) -> list[str]:
    best, *others = table.sort_values(["best", "life_cycle_cost"], ascending=[False, True]).to_dict(
        "records"
    )
    rate = f"discounted at {100 * spec.discount_rate:g}%" if spec.discount_rate else "undiscounted"
    lead = "the cheapest option is" if others else "the only option is"
    text = (
        f"Over {spec.years:g} years, {rate}, {lead} '{best['option']}', at "
        f"{roughly(best['life_cycle_cost'], spec.currency)}."
    )
    if others:
        text += (
            f" The next, '{others[0]['option']}', costs "
            f"{roughly(others[0]['life_cycle_cost'], spec.currency)}."
        )
    sentences = [
        text,
        f"With '{best['option']}', the average year's loss is "
        f"{roughly(best['direct_loss_per_year'], spec.currency)} in repairs and "
        f"{roughly(best['indirect_loss_per_year'], spec.currency)} from outages, for "
        f"{spec.population:,.0f} people served.",
    ]
    ranges = table.dropna(subset="best_from_population").sort_values("best_from_population")
    if len(ranges) > 1:
        steps = "".join(
            f", '{row['option']}' from {roughly(row['best_from_population'])}"
            for row in ranges.iloc[1:].to_dict("records")
        )
        sentences.append(
            f"The cheapest option depends on the people served: '{ranges['option'].iloc[0]}' for "
            f"the fewest{steps}."
        )
    elif others:
        sentences.append(f"'{best['option']}' is the cheapest however many people are served.")
    return sentences


def _chart(table: pd.DataFrame, spec: CostsSpec, factor: float) -> Chart:
    turns = table["best_from_population"].dropna()
    marks = np.r_[spec.population, turns[turns > 0]]
    people = np.geomspace(marks.min() / 5, marks.max() * 5, 80)
    fixed = table["upfront_cost"] + factor * table["direct_loss_per_year"]
    each = factor * table["outages_per_year"] * spec.loss_per_person
    return Chart(
        "costs",
        f"Cost of each option over {spec.years:g} years",
        "People served",
        "Life-cycle cost" + f" ({spec.currency})" * bool(spec.currency),
        [
            Series(name, people, start + slope * people)
            for name, start, slope in zip(table["option"], fixed, each, strict=True)
        ],
        log_x=True,
        log_y=bool((table["life_cycle_cost"] > 0).all()),
        caption="The lowest curve is the cheapest option for that number of people.",
        topic="cost",
        x_marks=((spec.population, "this study"),),
    )
