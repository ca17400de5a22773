"""How long outages last, and whether the generators' fuel lasts as long: restoration.csv."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogrid._util import words
from geogrid.analysis.base import Run
from geogrid.analysis.restoration.repair_sequence import HOURS, OutageDurations, Restoration
from geogrid.analysis.restoration.repair_times import repair_times, with_wear
from geogrid.analysis.restoration.repairs import Repairs
from geogrid.analysis.spec import RestorationSpec
from geogrid.cases import ALL, WEAR, Case, Key
from geogrid.diagnostics import assume, warn
from geogrid.field.normals import LANES
from geogrid.gis.columns import names_of
from geogrid.network.estimate import wilson
from geogrid.network.simulation import Tally, failure_probabilities
from geogrid.network.supply.base import NetworkState
from geogrid.report.charts.model import Chart, Series
from geogrid.report.narrative.weak_links import FEWEST_HITS, FEWEST_OUTAGES
from geogrid.study.leading import distinct_keys, leading_key, situation_tables

# Words that are unpacked at once, times the assets in each.
_BLOCK = 50_000
_STREAM = 0x7265
# Timing a sample costs in proportion to its failed assets. Where those are more than this, outages
# are common too, and only the first samples are timed.
_FAILURES_TIMED = 10
_FEWEST_WORDS = 64


@dataclass(frozen=True)
class _Timer:
    models: dict[Key, Restoration]
    words_timed: dict[Key, float]
    backup_hours: np.ndarray
    seed: int

    def __call__(self, key: Key, state: NetworkState) -> OutageDurations | None:
        batch = state.batch
        if key not in self.models:
            return None
        hours = [np.empty((0, state.unserved.shape[1]))]
        struck = np.flatnonzero(state.unserved.any(axis=1))
        struck = struck[batch.first_word + struck < self.words_timed[key]]
        step = max(1, _BLOCK // batch.failed.shape[1])
        rng = np.random.default_rng([self.seed, _STREAM, batch.first_word])
        for first in range(0, len(struck), step):
            block = struck[first : first + step]
            hours.append(self.models[key].hours(batch.failed[block], state.unserved[block], rng))
        return OutageDurations.count(np.concatenate(hours), self.backup_hours)


def tallies(run: Run) -> dict[str, Tally]:
    spec, grid = run.study.restoration, run.grid
    if spec is None:
        return {}
    weights = grid.loads["weight"].to_numpy(float)
    analysis = run.study.analysis
    models, timed = {}, {}
    for case, name in distinct_keys(run).values():
        models[case, name] = Restoration(
            grid.network,
            _repairs(run, spec, (case, name)),
            weights,
            crews=spec.crews,
            delay_hours=spec.delay_hours,
        )
        failures = failure_probabilities(run.combinations[case, name]).sum()
        share = _FAILURES_TIMED / max(failures, _FAILURES_TIMED)
        timed[case, name] = max(share * analysis.samples / LANES, _FEWEST_WORDS)
    return {"restoration": _Timer(models, timed, _backup_hours(run), analysis.seed)}


def apply(run: Run) -> None:
    spec, results = run.study.restoration, run.results
    if spec is None:
        return
    if not run.counts:
        warn(
            "restoration.no_case",
            "[restoration] is not used: it needs a hazard with a return period or a named event.",
        )
        return
    if spec.crews is None:
        assume(
            "restoration.unlimited_crews",
            "Every failed asset is repaired at once, by its own crew. After wide damage that is "
            "too hopeful: set `crews` under [restoration].",
        )
    table = situation_tables(run, lambda key: _table(run, key))
    table = table[["load", "name", "case", "hazard", *table.columns[2:-2]]]
    results.tables["restoration"] = table.reset_index(drop=True)
    results.captions["restoration"] = (
        "The hours until a route is back, if supply is lost; and the chance of an outage that "
        "outlasts the generator's fuel."
    )
    _warn_of_gaps(run, table)
    case, hazard = leading_key(run)
    own = table[(table["case"] == case) & (table["hazard"] == hazard)]
    worst = own.dropna(subset="mean_hours").head(4)
    if len(worst):
        phrase = Case.parse(case).phrase(hazard)
        results.findings["duration"] += [_sentence(r, phrase) for r in worst.to_dict("records")]
        lengths = run.counts[distinct_keys(run)[run.combinations[case, hazard]]].tallies
        results.charts.append(_chart(worst, lengths["restoration"], phrase))


def _repairs(run: Run, spec: RestorationSpec, key: Key) -> Repairs:
    """The assets' repair times. Wear that states its own keeps it."""
    acting = {h.name: scenario for h, scenario in run.scenarios(key[0]) if key[1] in (ALL, h.name)}
    hours = run.study.wear.repair_hours if run.study.wear else None
    worn = acting.pop(WEAR, None) if hours else None
    repairs = repair_times(spec, run.grid.assets["kind"].to_numpy(), list(acting.values()))
    if hours is None or worn is None:
        return repairs
    others = tuple(e for name in acting for e in run.combinations[key[0], name])
    struck = failure_probabilities(others) if others else np.zeros(len(run.grid.assets))
    return with_wear(repairs, hours, worn.margins.p, struck)


def _backup_hours(run: Run) -> np.ndarray:
    hours = run.grid.loads["backup_hours"].to_numpy(float)
    default = run.study.restoration.backup_hours if run.study.restoration else None
    return hours if default is None else np.where(np.isnan(hours), default, hours)


def _table(run: Run, key: Key) -> pd.DataFrame:
    """One row for each load, indexed by its number, the most at risk first."""
    lengths: OutageDurations = run.counts[key].tallies["restoration"]
    outage, backup = run.outages[key], _backup_hours(run)
    seen = lengths.outages
    n = np.where(seen >= FEWEST_OUTAGES, seen, np.nan)
    # The outage's own estimate may rest on more than these samples, so the two are multiplied.
    low, high = wilson(lengths.beyond, n)  # type: ignore[arg-type]
    share = np.where(lengths.beyond >= FEWEST_HITS, lengths.beyond / n, np.nan)
    known = np.where(np.isnan(backup), np.nan, 1.0)
    return pd.DataFrame(
        {
            "load": run.grid.loads["id"],
            "name": names_of(run.grid.loads),
            "p_outage": outage.p,
            "mean_hours": lengths.total / n,
            "median_hours": np.where(np.isnan(n), np.nan, lengths.quantile(0.5)),
            "p90_hours": np.where(np.isnan(n), np.nan, lengths.quantile(0.9)),
            "backup_hours": backup,
            "p_outlasts_backup": known * np.where(outage.p == 0, 0, outage.p * share),
            "ci_low": known * outage.ci_low * np.nan_to_num(low),
            "ci_high": known * outage.ci_high * np.nan_to_num(high, nan=1),
            "samples": seen,
        }
    ).sort_values(["p_outlasts_backup", "p_outage"], ascending=False, kind="stable")


def _warn_of_gaps(run: Run, table: pd.DataFrame) -> None:
    unknown = int(np.isnan(_backup_hours(run)).sum())
    if unknown:
        warn(
            "restoration.backup_unknown",
            f"`backup_hours` is unknown for {words.count(unknown, 'load')}, and so is the chance "
            "of running out of fuel. Add the column, or set `backup_hours` under [restoration].",
        )
    rare = table[table["mean_hours"].isna() & (table["p_outage"] != 0)]
    rare = rare[run.grid.network.has_route[rare.index]]
    if len(rare):
        loads = words.count(rare["load"].nunique(), "load")
        warn(
            "restoration.few_outages",
            f"The length of an outage is left blank for {loads} "
            f"in cases where fewer than {FEWEST_OUTAGES} samples had one. Raise `samples`.",
        )


def _sentence(row: dict, phrase: str) -> str:
    text = (
        f"If {row['name']} loses supply in {phrase}, half of the outages end within "
        f"{_duration(row['median_hours'])}, and nine in ten within {_duration(row['p90_hours'])}."
    )
    if np.isnan(row["backup_hours"]):
        return text
    p = row["p_outlasts_backup"]
    chance = words.at_most(row["ci_high"]) if np.isnan(p) else words.chance(p)
    return (
        f"{text} All told, the chance that it loses supply and stays without it for longer than "
        f"its {row['backup_hours']:g} hours of fuel is {chance}."
    )


def _duration(hours: float) -> str:
    value, unit = (hours, "hours") if hours < 48 else (hours / 24, "days")
    return f"{float(f'{value:.2g}'):,g} {unit}"


def _chart(worst: pd.DataFrame, lengths: OutageDurations, phrase: str) -> Chart:
    survival = lengths.survival[worst.index]
    shown = slice(0, int(np.flatnonzero(survival.max(axis=0) >= 0.01)[-1]) + 2)
    series = [
        Series(row["name"], HOURS[shown] / 24, row["p_outage"] * curve[shown])
        for row, curve in zip(worst.to_dict("records"), survival, strict=True)
    ]
    fuel = worst["backup_hours"].dropna().unique()
    return Chart(
        "restoration",
        f"Chance of still being without supply after {phrase}",
        "Days after the event",
        "Chance of being without supply",
        series,
        caption="For the loads most at risk. Supply is back when one route to a source is.",
        topic="duration",
        x_marks=tuple((hours / 24, f"{hours:g} h of fuel") for hours in fuel),
    )
