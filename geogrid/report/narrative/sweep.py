"""The sweep of the scale of fluctuation, in a sentence and a chart."""

import numpy as np
import pandas as pd

from geogrid._util import words
from geogrid.gis.columns import names_of
from geogrid.output import Output
from geogrid.report.charts.model import Chart, Series
from geogrid.report.data import ResultData
from geogrid.report.narrative.selection import phrase

_CHARTED = 6


def narrate(results: ResultData, output: Output) -> None:
    table = output.tables["sweep"]
    table = table.assign(name=names_of(table, "load"))
    by_load = table.groupby("load", sort=False)
    worst = by_load["p_outage"].max().sort_values(ascending=False, kind="stable")
    loads = [by_load.get_group(load) for load in worst[worst > 0].index[:_CHARTED]]
    if not loads:
        return
    case_text = phrase(output, (table["case"].iloc[0], table["hazard"].iloc[0]))
    results.charts.append(_chart(loads, case_text, output.details["study_scales_km"]))
    at_zero, at_infinity = (
        words.at_most(row.ci_high) if np.isnan(row.p_outage) else words.chance(row.p_outage)
        for row in loads[0].iloc[[0, -1]].itertuples()
    )
    results.findings["why"].append(
        f"In {case_text}, the chance of an outage at {loads[0]['name'].iloc[0]} is {at_zero} "
        f"if the scale of fluctuation is zero, and {at_infinity} if it is infinite."
    )


def _chart(loads: list[pd.DataFrame], case_text: str, study_scales: list[float]) -> Chart:
    # Zero and infinity have no place on the axis, so they stand apart at its ends.
    inner = loads[0]["scale_km"].tolist()[1:-1]
    ends, at = [inner[0] / 5, inner[-1] * 5], [0, -1]
    series = []
    for rows in loads:
        name, group = rows[["name", "load"]].iloc[0]
        p, low, high = rows[["p_outage", "ci_low", "ci_high"]].to_numpy().T
        series += [
            Series(name, inner, p[1:-1], low[1:-1], high[1:-1], "marked", group),
            Series("", ends, p[at], low[at], high[at], "points", group),
        ]
    shown = pd.concat(loads)["p_outage"]
    return Chart(
        "sweep",
        f"Outage against the scale of fluctuation, in {case_text}",
        "Scale of fluctuation (km)",
        "Chance of outage",
        series,
        log_x=True,
        log_y=bool(shown.max() > 30 * shown.min() > 0),
        caption="The loads most at risk, with 95% intervals. At zero, sites have in common only "
        "the study's shared part; at infinity, the whole scatter of the demand.",
        topic="why",
        x_marks=((ends[0], "zero"), *((km, "study") for km in study_scales), (ends[1], "infinite")),
    )
