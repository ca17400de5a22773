"""Tables over a run's combinations, and the combination that its sentences speak of."""

from collections.abc import Callable

import pandas as pd

from geogrid.analysis.base import Run
from geogrid.cases import Key
from geogrid.network.simulation import HazardCombination
from geogrid.report.views import leading, make_views


def distinct_keys(run: Run) -> dict[HazardCombination, Key]:
    """The first key of each different combination: `all` repeats a hazard that acts alone."""
    first: dict[HazardCombination, Key] = {}
    for key, combination in run.combinations.items():
        first.setdefault(combination, key)
    return first


def leading_key(run: Run) -> Key:
    """The case and hazard that the report tells first, leaving aside yearly rates."""
    first = distinct_keys(run)
    if len(first) == 1:
        return next(iter(first.values()))
    if run.lead is None:
        views = make_views(run.results)
        view = leading([v for v in views if (v.case, v.hazard) in run.combinations])[0]
        run.lead = view.case, view.hazard
    return run.lead


def situation_tables(run: Run, make: Callable[[Key], pd.DataFrame]) -> pd.DataFrame:
    """A table for each of the `distinct_keys`, under every case and hazard, the leading first."""
    tables = {combination: make(key) for combination, key in distinct_keys(run).items()}
    lead = leading_key(run)
    return pd.concat(
        tables[run.combinations[key]].assign(case=key[0], hazard=key[1])
        for key in sorted(run.combinations, key=lambda key: key != lead)
    )
