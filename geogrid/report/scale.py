"""The table, advice and files of `geogrid scale`."""

from pathlib import Path

import numpy as np
import pandas as pd

from geogrid.field.scale_estimation import ScaleEstimate
from geogrid.report.charts.model import Chart, Series
from geogrid.report.csv import write_csv
from geogrid.report.folder import staged


def summary_table(estimate: ScaleEstimate) -> tuple[list[str], list[list[str]], str]:
    """The header, rows and title of the table of fits for the terminal."""
    header = ["Model", "Scale (km)", "95% interval", "Nugget", "SD", "Log likelihood"]
    rows = [
        [
            fit.model,
            f"{fit.scale_km:.4g}",
            f"{fit.low_km:.4g} to {fit.high_km:.4g}".replace("inf", "no limit"),
            f"{fit.nugget:.0%}",
            f"{fit.sd:.3g}",
            f"{fit.log_likelihood:.1f}",
        ]
        for fit in estimate.fits
    ]
    return header, rows, f"From {estimate.observations.n_values:,} of {estimate.n_given:,} values"


def study_advice(estimate: ScaleEstimate) -> str | None:
    """The line that puts the best fit in a study, unless that fit drew a warning."""
    best = estimate.fits[0]
    if estimate.observations.diagnostics(best):
        return None
    return (
        f'For a study: correlation = {{ model = "{best.model}", scale_km = {best.scale_km:.4g} }}'
    )


def write_scale(estimate: ScaleEstimate, folder: Path) -> None:
    """Write scale.csv, variogram.csv and variogram.png."""
    distance, semivariance, pairs = estimate.observations.variogram()
    along = np.linspace(0, estimate.observations.extent_km / 2, 200)
    series = [Series("observed", distance, semivariance, style="points")]
    series += [
        Series(f"{fit.model}, {fit.scale_km:,.4g} km", along, fit.variogram(along))
        for fit in estimate.fits
    ]
    chart = Chart(
        "variogram", "How values differ with distance", "Distance (km)", "Semivariance", series
    )
    observed = {"distance_km": distance, "semivariance": semivariance, "pairs": pairs}
    with staged(folder, command="scale") as new:
        write_csv(estimate.table(), new / "scale.csv")
        write_csv(pd.DataFrame(observed), new / "variogram.csv")
        chart.save(new / "variogram.png")
