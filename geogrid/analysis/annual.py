"""Each load's yearly rate of outage, summed over every hazard's events: annual.csv."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import add, or_

import numpy as np
import pandas as pd
from scipy import sparse

from geogrid._util import words
from geogrid._util.progress import part
from geogrid.analysis.base import Run
from geogrid.cases import ALL
from geogrid.diagnostics import assume, warn
from geogrid.gis.columns import names_of
from geogrid.hazard.combination import stream_of
from geogrid.hazard.events import event_sampler
from geogrid.hazard.scenario import EventSet
from geogrid.network.annual import Annual, Rates, annual_rates
from geogrid.network.model import Network
from geogrid.network.supply.connectivity import outages, to_sections
from geogrid.report.charts.model import Chart, Series

_LEAST_SHARE = 0.005
_BARS = 10


def apply(run: Run) -> None:
    """Fill `run.annual` and the tables of yearly rates, if any hazard has events."""
    summed = [(hazard, hazard.events) for hazard in run.hazards if hazard.events is not None]
    if not summed:
        return
    spec, seed, found = run.study.annual, run.study.analysis.seed, run.annual
    network, (lines, sections) = run.grid.network, _lines(run)
    for number, (hazard, events) in enumerate(summed):
        progress = part(run.progress, number / len(summed), (number + 1) / len(summed))
        stream = stream_of(hazard) + 1
        found[hazard.name] = annual_rates(
            event_sampler(
                network, events, hazard.correlation, seed, stream, part(progress, 0, 0.5)
            ),
            groups=sections,
            precision=spec.precision,
            max_events=spec.max_events,
            workers=run.workers,
            progress=part(progress, 0.5, 1),
        )
    loads = _with_all({name: annual.loads for name, annual in found.items()})
    together = _with_all({name: annual.at_least for name, annual in found.items()})
    at_risk = {hazard.name: _at_risk(network, events) for hazard, events in summed}
    at_risk[ALL] = reduce(or_, at_risk.values())
    names = names_of(run.grid.loads).to_numpy()
    ids = {"load": run.grid.loads["id"].to_numpy(), "name": names}
    counts = {"loads_dark": np.arange(1, len(names) + 1)}
    tables = run.results.tables
    tables["annual"] = _rate_table(ids, loads, at_risk, spec.service_years)
    routed = network.has_route
    enough = {name: counts["loads_dark"] <= mask[routed].sum() for name, mask in at_risk.items()}
    table = _rate_table(counts, together, enough, spec.service_years)
    most = max(np.count_nonzero(together[ALL].rate), 1)
    tables["annual_together"] = table[table["loads_dark"] <= most]
    tables["annual_causes"] = _cause_table(ids, found)
    by_asset = {hazard.name: events.asset_rates for hazard, events in summed}
    tables["annual_assets"] = _asset_table(run, by_asset)
    tables["annual_lines"] = _line_table(run, lines, sections, by_asset)
    run.results.captions |= {
        "annual": "Outages a year of each load, summed over all events, with 95% intervals and "
        f"the chance of at least one in {spec.service_years:g} years. A rate is blank where "
        "no outage was sampled: it is then under the interval's upper end.",
        "annual_lines": "How often each line fails anywhere along its length.",
        "annual_causes": "The faults, storms or winds that bring each load's outages.",
        "annual_together": "How often one event leaves at least this many loads without supply.",
    }
    _describe(run, names, loads[ALL], together[ALL], at_risk[ALL])
    _remark(run, loads, at_risk)


def _at_risk(network: Network, events: EventSet) -> np.ndarray:
    """Whether each load is unserved once every asset with a fragility has failed."""
    failed = events.scenario(0).exposed.astype(np.uint64)[None]
    return (outages(network, to_sections(network, failed))[0] & np.uint64(1)).astype(bool)


def _with_all(rates: dict[str, Rates]) -> dict[str, Rates]:
    return rates | {ALL: reduce(add, rates.values())}


def _stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def _rate_table(
    keys: dict, by_hazard: Mapping[str, Rates], possible: Mapping[str, np.ndarray], years: float
) -> pd.DataFrame:
    """What cannot happen has a rate of exactly zero. What was only never sampled has none."""
    frames = []
    for hazard, rates in by_hazard.items():
        rate = np.where(possible[hazard] & (rates.rate == 0), np.nan, rates.rate)
        high = np.where(possible[hazard], rates.high, 0.0)
        frames.append(_frame(keys, hazard, years, rate, ci_low=rates.low, ci_high=high))
    return _stacked(frames)


def _frame(
    keys: dict, hazard: str, years: float, rate: np.ndarray, **interval: np.ndarray
) -> pd.DataFrame:
    """A rate of zero gets no return period."""
    seen = np.where(rate > 1e-300, rate, np.nan)
    columns = {
        "hazard": hazard,
        "rate_per_year": rate,
        **interval,
        "return_period_yr": 1 / seen,
        "service_years": years,
        "p_service_life": 0 - np.expm1(-years * rate),
    }
    return pd.DataFrame(keys | columns)


def _lines(run: Run) -> tuple[np.ndarray, sparse.csr_array]:
    """The lines' ids, and the sections of each."""
    sections = run.grid.sections.reset_index(drop=True)
    named = sections.loc[sections["kind"] == "line", "line"].dropna().str.split(";").explode()
    rows, ids = pd.factorize(named)
    entries = np.ones(len(rows)), (rows, named.index.to_numpy())
    return np.asarray(ids), sparse.csr_array(entries, (len(ids), len(sections)))


def _line_table(
    run: Run, lines: np.ndarray, sections: sparse.csr_array, by_asset: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """A line fails as often as its worst asset at least, and as all of them together at most."""
    assets = (sections @ run.grid.network.members > 0).astype(float)
    frames, years = [], run.study.annual.service_years
    for hazard, own in by_asset.items():
        found = run.annual[hazard].groups
        least = assets.multiply(own).max(axis=1).toarray().ravel()
        rate, low, high = np.clip([found.rate, found.low, found.high], least, assets @ own)
        # The sampling aims at the loads, and may all but miss a line that is far from them.
        high = np.where(found.high < 2 * found.rate, high, assets @ own)
        frames.append(_frame({"line": lines}, hazard, years, rate, ci_low=low, ci_high=high))
    return _stacked(frames)


def _cause_table(ids: dict[str, np.ndarray], found: Mapping[str, Annual]) -> pd.DataFrame:
    frames = []
    for hazard, annual in found.items():
        rates = np.array([*annual.by_cause.values()])
        shares = rates / np.maximum(rates.sum(axis=0), 1e-300)
        cause, load = np.nonzero(shares >= _LEAST_SHARE)
        columns = {
            "hazard": hazard,
            "cause": np.array([*annual.by_cause], object)[cause],
            "rate_per_year": rates[cause, load],
            "share": shares[cause, load],
        }
        frames.append(pd.DataFrame({k: v[load] for k, v in ids.items()} | columns, index=load))
    return _stacked(
        [pd.concat(frames).sort_values("rate_per_year", ascending=False, kind="stable")]
    )


def _asset_table(run: Run, rates: Mapping[str, np.ndarray]) -> pd.DataFrame:
    assets = run.grid.assets
    listed = (assets["kind"] != "line").to_numpy() | np.any([r > 0 for r in rates.values()], axis=0)
    keys = {"asset": assets["id"].to_numpy()[listed], "kind": assets["kind"].to_numpy()[listed]}
    years = run.study.annual.service_years
    frames = (_frame(keys, hazard, years, rate[listed]) for hazard, rate in rates.items())
    return pd.concat(frames, ignore_index=True)


def _once_in(rate: float) -> str:
    if rate > 0.5:
        return f"about {rate:.2g} times a year" if rate < 100 else f"about {rate:,.0f} times a year"
    return f"about once in {float(f'{1 / rate:.2g}'):,.15g} years"


def _describe(
    run: Run, names: np.ndarray, loads: Rates, together: Rates, at_risk: np.ndarray
) -> None:
    """The findings and the charts."""
    findings, hazards = run.results.findings["annual"], words.prose_list(run.annual)
    rates = np.nan_to_num(loads.rate)
    if not rates.any():
        if not at_risk.any():
            findings.append(f"Every load has a route on which nothing can fail by {hazards}.")
        elif np.isfinite(loads.high).any():
            limit = words.at_most(np.nanmax(loads.high))
            findings.append(f"No outage from {hazards} was seen: the chance a year is {limit}.")
        return
    worst, years = int(rates.argmax()), run.study.annual.service_years
    findings.append(
        f"Summed over every {hazards} event, {names[worst]} loses supply {_once_in(rates[worst])}: "
        f"the chance within {years:g} years is {words.chance(-np.expm1(-years * rates[worst]))}."
    )
    causes = sorted(
        (
            (float(by_load[worst]), cause if len(run.annual) == 1 else f"{hazard}: {cause}")
            for hazard, annual in run.annual.items()
            for cause, by_load in annual.by_cause.items()
            if by_load[worst] > 0
        ),
        reverse=True,
    )[:_BARS]
    parts = [
        f"{cause}, {rate / rates[worst]:.0%}"
        for rate, cause in causes[:3]
        if rate >= causes[0][0] / 50
    ]
    findings.append(f"Those outages come mostly from {'; '.join(parts)}.")
    run.results.charts.append(
        Chart(
            "annual_causes",
            f"What cuts the supply of {names[worst]}",
            "Cause",
            "Outages per 1,000 years",
            [Series("", [c for _, c in causes], [1000 * r for r, _ in causes], style="bars")],
            caption="The largest causes, for the load with the highest yearly rate.",
            topic="annual",
        )
    )
    seen = int(np.count_nonzero(together.rate))
    if seen > 1:
        several = max(2, 10 ** int(np.log10(seen / 2)))
        often = _once_in(together.rate[several - 1])
        findings.append(f"{several:,} or more loads lose supply together {often}.")
    if seen > 2:
        rate, low, high = (values[:seen] for values in (together.rate, together.low, together.high))
        run.results.charts.append(
            Chart(
                "annual_together",
                "How often several loads lose supply at once",
                "Loads without supply, at least",
                "Times a year",
                [Series("", np.arange(1, seen + 1), rate, low, high)],
                log_x=seen > 30,
                log_y=True,
                caption="Summed over all events. The band is the 95% interval of the sampling.",
                topic="annual",
            )
        )


def _remark(run: Run, loads: Mapping[str, Rates], at_risk: Mapping[str, np.ndarray]) -> None:
    precision = run.study.annual.precision
    assume(
        "annual.intact_grid",
        "A yearly rate takes every event to meet a grid that is whole, however recent the last.",
    )
    if others := [hazard.name for hazard in run.hazards if hazard.name not in run.annual]:
        assume(
            "annual.hazards_left_out",
            f"The yearly rates, `all` included, leave out {words.prose_list(others)}.",
        )
    for name in run.annual:
        if rough := int((loads[name].error[at_risk[name]] > precision).sum()):
            warn(
                "annual.imprecise",
                f"For {words.count(rough, 'load')}, the yearly rate from {name} is not known to "
                f"{precision:.0%}. Go by the intervals, or raise `max_events` under [annual].",
            )
