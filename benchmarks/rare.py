"""Rare outages on a grid of Bursa's size: 900 towers in three lines, whose chance is known.

python -m benchmarks.rare
"""

import sys
import time
from pathlib import Path

from geogrid.network.estimate import estimate_outages
from geogrid.network.spec import AnalysisSpec


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from known_outages import ParallelLines

    lines = ParallelLines(3, 300, shared=0.3)
    estimate_outages(
        lines.network, {0: lines.combination(9.0)}, AnalysisSpec(samples=64)
    )  # Compiles.
    for chance in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8):
        capacity = lines.capacity_for(chance)
        start = time.perf_counter()
        found = estimate_outages(lines.network, {0: lines.combination(capacity)}, AnalysisSpec())[
            0
        ][0]
        seconds = time.perf_counter() - start
        print(
            f"{chance:.0e} by {found.method[0]}: {seconds:.1f} s (target 10), "
            f"coefficient of variation {found.cov[0]:.1%} (target 10%), "
            f"{found.p[0] / lines.chance(capacity):.2f} of the exact value"
        )


if __name__ == "__main__":
    main()
