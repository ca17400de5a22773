"""The files of `geogrid structural calibrate`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from geogrid.plotting.canvas import save_figure
from geogrid.report.csv import write_csv
from geogrid.structural.calibration import Calibration


def write_calibration(
    result: Calibration, factors: pd.DataFrame, assumptions: Sequence[str], folder: Path
) -> None:
    """Write the tables, the figure and any assumptions into an empty folder."""
    write_csv(factors.reset_index(), folder / "factors.csv")
    write_csv(result.cases.reset_index(), folder / "design_cases.csv")
    write_csv(result.summary.reset_index(names="stage"), folder / "spread.csv")
    save_figure(result.plot(), folder / "calibration.png")
    if assumptions:
        (folder / "assumptions.txt").write_text("\n".join([*assumptions, ""]), encoding="utf-8")
