"""Each load's chance of losing supply: loads.csv."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geogrid.analysis.base import Run
from geogrid.diagnostics import warn
from geogrid.network.estimate import estimate_outages
from geogrid.network.simulation import Tally

_COLUMNS = ["p_outage", "ci_low", "ci_high", "bound_low", "bound_high", "method", "cov", "samples"]


def apply(run: Run, tallies: Mapping[str, Tally]) -> None:
    """Estimate the outages, showing every batch of the first samples to the tallies."""
    if run.combinations:
        run.outages, run.counts = estimate_outages(
            run.grid.network,
            run.combinations,
            run.study.analysis,
            tallies=tallies,
            workers=run.workers,
            progress=run.progress,
        )
    loads = run.grid.loads
    frames = [
        pd.DataFrame(
            {"load": loads["id"], "name": loads["name"], "case": case, "hazard": hazard}
            | {name: getattr(found, name.removesuffix("_outage")) for name in _COLUMNS}
        )
        for (case, hazard), found in run.outages.items()
    ]
    empty = pd.DataFrame(columns=["load", "name", "case", "hazard", *_COLUMNS])
    table = pd.concat(frames).sort_index(kind="stable").reset_index(drop=True) if frames else empty
    run.results.tables["loads"] = table
    _warn_of_shortfalls(table, run.study.analysis.precision)


def _warn_of_shortfalls(table: pd.DataFrame, precision: float | None) -> None:
    remedy = "Raise `samples` or `rare_effort` under [analysis]."
    limited = table[table["method"] == "upper_limit"]
    if len(limited):
        worst = limited["ci_high"].max()
        warn(
            "outage.upper_limit",
            f"For {limited['load'].nunique():,} loads, an outage is in some case too rare to "
            f"estimate with the effort allowed. They have an upper limit instead, at most "
            f"{worst:.2g}." + f" {remedy}" * bool(worst > 1e-9),
        )
    target = precision or 0.1
    rough = table[np.asarray(table["cov"], float) > target]
    if len(rough):
        warn(
            "outage.imprecise",
            f"For {rough['load'].nunique():,} loads, an estimate is rougher than the {target:.1%} "
            f"aimed at (coefficient of variation up to {rough['cov'].max():.0%}). Go by their "
            f"intervals. {remedy.replace('`samples`', '`max_samples`') if precision else remedy}",
        )
