"""One picture of a weather station: its wind rose, Q-Q plot and return levels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from geogrid.hazard.wind.extremes import ExtremeValueFit
from geogrid.hazard.wind.stations.station import STRONG, Station
from geogrid.plotting.canvas import house_style, shorten
from geogrid.plotting.palette import BACKDROP, INK, MUTED, RULE, SERIES


def draw_station(
    station: Station, fits: Mapping[str, ExtremeValueFit], levels: pd.DataFrame | None, family: str
) -> Figure | None:
    """The panels for which there are data, with the interval of `family`; None without any."""
    every, strong = station.rose(), station.rose(strong=True)
    panels = (every is not None) + 2 * bool(fits)
    if not panels:
        return None
    with house_style():
        figure = Figure(figsize=(max(4 * panels, 5), 4.4), layout="constrained")
        figure.suptitle(f"{shorten(station.name, 40)}: {station.basis}")
        if every is not None:
            _draw_rose(figure.add_subplot(1, panels, panels, projection="polar"), every, strong)
        if fits and levels is not None:
            _draw_quantiles(figure.add_subplot(1, panels, 1), fits)
            _draw_levels(figure.add_subplot(1, panels, 2), levels, fits[family])
    return figure


def _draw_rose(axes: Any, every: np.ndarray, strong: np.ndarray | None) -> None:
    angles = np.linspace(0, 2 * np.pi, len(every), endpoint=False)
    axes.set(theta_zero_location="N", theta_direction=-1, axisbelow=True)
    axes.bar(angles, every, 0.92 * angles[1], color=BACKDROP, label="all winds")
    if strong is not None:
        label = f"strongest {STRONG:.0%}"
        axes.bar(angles, strong, 0.45 * angles[1], color=SERIES[0], label=label)
    axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    axes.set_rlabel_position(np.degrees(angles[np.argmin(every)]))
    axes.set_yticks(MaxNLocator(5, steps=[1, 2, 5]).tick_values(0, axes.get_ylim()[1])[1:-1])
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.grid(color=RULE)
    axes.set_title("Where the wind comes from")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2)


def _draw_quantiles(axes: Any, fits: Mapping[str, ExtremeValueFit]) -> None:
    for (family, fit), colour, marker in zip(fits.items(), SERIES, "os^v", strict=False):
        fitted, observed = fit.quantile_pairs()
        label = f"{family} (AIC {fit.quality()['aic']:.1f})"
        axes.plot(fitted, observed, marker, color=colour, ms=4, mfc="none", label=label)
    axes.axline((observed[0], observed[0]), slope=1, color=MUTED, lw=0.8)
    axes.set(title="Q-Q plot of the yearly maxima", xlabel="Fitted (m/s)", ylabel="Observed (m/s)")
    axes.legend()


def _draw_levels(axes: Any, levels: pd.DataFrame, chosen: ExtremeValueFit) -> None:
    for (family, rows), colour in zip(
        levels.groupby("distribution", sort=False), SERIES, strict=False
    ):
        periods = rows["return_period_yr"]
        axes.plot(periods, rows["wind_m_s"], color=colour, label=family)
        if family == chosen.family:
            band = {"color": colour, "alpha": 0.15, "lw": 0, "label": "its 95% interval"}
            axes.fill_between(periods, rows["ci_low"], rows["ci_high"], **band)
    count = chosen.maxima.size
    periods = (count + 0.12) / (np.arange(count, 0, -1) - 0.44)
    axes.plot(periods, np.sort(chosen.maxima), ".", color=INK, label="observed")
    axes.set(
        title="Return levels", xlabel="Return period (years)", ylabel="Wind (m/s)", xscale="log"
    )
    axes.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    axes.legend()
