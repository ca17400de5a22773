"""How likely each hospital is to lose supply, why, and what to strengthen first."""

from typing import TYPE_CHECKING

from geogrid._util.lazy import lazy_names
from geogrid.diagnostics import Diagnostic
from geogrid.errors import GeogridError, GeogridWarning, InputError

if TYPE_CHECKING:
    from geogrid import decision, fragility, structural
    from geogrid.field.scale_survey import estimate_scale
    from geogrid.grid.build import build_grid, read_grid
    from geogrid.grid.model import Grid
    from geogrid.report.plan import Plan
    from geogrid.report.results import Results
    from geogrid.study.pipeline import run
    from geogrid.study.planning import plan

__version__ = "0.1.0"
__all__ = [
    "Diagnostic",
    "GeogridError",
    "GeogridWarning",
    "Grid",
    "InputError",
    "Plan",
    "Results",
    "build_grid",
    "decision",
    "estimate_scale",
    "fragility",
    "plan",
    "read_grid",
    "run",
    "structural",
]

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "Grid": "grid.model",
    "Plan": "report.plan",
    "Results": "report.results",
    "build_grid": "grid.build",
    "estimate_scale": "field.scale_survey",
    "plan": "study.planning",
    "read_grid": "grid.build",
    "run": "study.pipeline",
}


__getattr__, __dir__ = lazy_names(__name__, _HOMES)
