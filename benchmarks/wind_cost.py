"""What wind and ice cost for each asset and sample, beside an earthquake on the same grid.

    python -m benchmarks.wind_cost [--assets 25000] [--samples 10000]

Each figure is the CPU time of one core to work out the limit states and draw the failures, the
least of three tries. All hazards have the same spatial correlation. The target is a ratio of 2.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.grids import make_grid, write_study
from geogrid._util.schema import validate
from geogrid.diagnostics import collect_diagnostics
from geogrid.hazard.wind import build as wind
from geogrid.hazard.wind.spec import WindSpec
from geogrid.network.sampler import Sampler
from geogrid.study.load import load_study
from geogrid.study.pipeline import prepare

STORM = {
    "name": "wind",
    "intensity": "wind_speed",
    "unit": "m/s",
    "averaging_s": 600,
    "demand": {"storm": 15},
    "ice_mm": 10,
    "fragility": {"tower": "angelhy2020-suspension-initial"},
}
LOGNORMAL = {"dispersion": 0.1, "direction_deg": 45}
WIRE = {"diameter_mm": 21.8, "mass_kg_m": 0.98, "area_mm2": 281, "strength_kn": 87}
WINDS = {
    "wind and ice": LOGNORMAL,
    "with a Gumbel wind": {"distribution": "gumbel", "cov": 0.1, "direction_deg": 45},
    "with conductors": LOGNORMAL | {"conductor": WIRE},
    "with conductors as weak as the towers": LOGNORMAL
    | {"conductor": WIRE, "ice_mm": 30}
    | {"ice_beyond_table": "hold"},
    "with a rose of 16 sectors": {"dispersion": 0.1, "rose": [1] * 16},
}


def measure(assets: int, samples: int) -> dict[str, tuple[float, float]]:
    """By hazard, the nanoseconds for each asset and sample: of the limit states, and of drawing."""
    with tempfile.TemporaryDirectory() as folder, collect_diagnostics():
        system = prepare(load_study(write_study(make_grid(assets, 10), Path(folder))))
        (earthquake,) = system.hazards
        scenarios = {"earthquake": earthquake.cases["475"]}
        for name, keys in WINDS.items():
            scenarios[name] = wind.build(validate(WindSpec, STORM | keys), system.grid).cases[
                "storm"
            ]

    words, found = max(samples // 64, 1), {}
    for name, scenario in scenarios.items():
        sampler = Sampler(system.grid.network.xyz, earthquake.correlation, scenario.exposed, 1)
        tries = []
        for _ in range(3):
            start = time.thread_time()
            packed = sampler.pack([replace(scenario).margins])
            ready = time.thread_time()
            for word in range(0, words, 16):
                sampler.failures(packed, word, min(16, words - word))
            tries.append((ready - start, time.thread_time() - ready))
        each = 1e9 / (scenario.exposed.sum() * words * 64)
        found[name] = tuple(each * min(seconds) for seconds in zip(*tries, strict=True))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--assets", type=int, default=25_000)
    parser.add_argument("--samples", type=int, default=10_000)
    options = parser.parse_args()
    found = measure(options.assets, options.samples)
    print("| Hazard | Limit states, ns | Drawing, ns | Ratio |\n|---|---|---|---|")
    for name, (states, drawing) in found.items():
        ratio = (states + drawing) / sum(found["earthquake"])
        print(f"| {name} | {states:.2f} | {drawing:.2f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
