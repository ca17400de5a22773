"""Time a plan: Bursa's own or, for another study, one with every substation and line on offer."""

import argparse
import time
import warnings
from pathlib import Path

import geogrid
from geogrid._util.schema import validate
from geogrid.decision.spec import PlanSpec
from geogrid.study.load import load_study

BURSA = Path(__file__).resolve().parents[1] / "examples" / "bursa" / "study.toml"
# Made-up prices, for a study that has no plan of its own.
EVERYTHING = {
    "budget": 5_000_000,
    "measure": [
        {"name": "anchor", "kind": "substation", "cost": 300_000, "median_factor": 1.8},
        {
            "name": "brace",
            "kind": "line",
            "cost": 10_000,
            "cost_per_tower": 3000,
            "median_factor": 1.5,
        },
    ],
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path, default=BURSA)
    study = load_study(parser.parse_args(arguments).study)
    study = study.model_copy(update={"plan": study.plan or validate(PlanSpec, EVERYTHING)})
    wall, cpu = time.perf_counter(), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", geogrid.GeogridWarning)
        plan = geogrid.plan(study)
    print(plan.findings[0])
    print(f"{time.perf_counter() - wall:.1f} s, {time.process_time() - cpu:.1f} s of CPU")


if __name__ == "__main__":
    main()
