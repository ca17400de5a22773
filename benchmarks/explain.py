"""What routes, cut sets, bounds, wear and the sweep add to the time of a study.

python -m benchmarks.explain STUDY
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import geogrid
from geogrid.analysis.spec import ExplainSpec, SweepSpec
from geogrid.hazard.wear.spec import WearSpec
from geogrid.study.load import load_study
from geogrid.study.pipeline import override_analysis
from geogrid.study.spec import Study

_SETTINGS = {
    "switched off": {"explain": ExplainSpec(enabled=False), "wear": None},
    "routes, cut sets and bounds": {"explain": ExplainSpec(), "wear": None},
    "and the sweep": {"explain": ExplainSpec(sweep=SweepSpec()), "wear": None},
    "and wear": {
        "explain": ExplainSpec(sweep=SweepSpec()),
        "wear": WearSpec(per="km", rate=0.005, repair_hours=10),
    },
}


def _cpu_seconds(study: Study) -> float:
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        geogrid.run(study, workers=1).write(Path(folder) / "results")
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--rare-effort", type=float, help="overrules the study's")
    options = parser.parse_args()
    study = override_analysis(load_study(options.study), rare_effort=options.rare_effort)
    warnings.simplefilter("ignore", geogrid.GeogridWarning)
    _cpu_seconds(override_analysis(study, samples=64, rare_effort=0))  # imports and compiles
    base = 0.0
    for name, tables in _SETTINGS.items():
        seconds = _cpu_seconds(study.model_copy(update=tables))
        base = base or seconds
        print(f"{name:28} {seconds:6.1f} s  {seconds / base:.2f} x", flush=True)


if __name__ == "__main__":
    main()
