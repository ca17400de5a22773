"""From a `[costs]` table to each option's life-cycle cost: the rows of costs.csv."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geogrid._util import words
from geogrid.decision.angelhy import angelhy_options
from geogrid.decision.appraisal import interval
from geogrid.decision.costs import Option, compare_options, present_value_factor
from geogrid.decision.spec import CostsSpec, OptionSpec
from geogrid.diagnostics import assume, warn

_NOTHING = "do nothing"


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
) -> pd.DataFrame:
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
    return table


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
