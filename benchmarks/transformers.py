"""The time that the transformer network takes for many substations, all of them different."""

import time

import numpy as np
import pandas as pd

from geogrid.diagnostics import collect_diagnostics
from geogrid.fragility.assignment import assign
from geogrid.fragility.spec import FragilitiesSpec
from geogrid.hazard.scenario import HazardScenario
from geogrid.hazard.site_intensity import SiteIntensity


def main(count: int = 5000) -> None:
    rng = np.random.default_rng(0)
    stress = rng.uniform(20, 250, count)
    substations = pd.DataFrame(
        {
            "id": np.arange(count).astype(str),
            "kind": "substation",
            "qc_mpa": rng.uniform(0, 15, count),
            "d50_mm": rng.uniform(0, 0.4, count),
            "sigma_total_kpa": stress,
            "sigma_effective_kpa": stress * rng.uniform(0.5, 1, count),
            "voltage": rng.choice([110, 220, 400], count),
            "slack_mm": rng.uniform(0, 250, count),
            "b_over_h": rng.uniform(0.32, 0.7, count),
            "anchorage": rng.choice(["yes", "no", ""], count),
        }
    )
    spec = FragilitiesSpec.model_validate({"substation": "siraj2013-transformer"})
    start = time.process_time()
    with collect_diagnostics():
        fragility = assign(spec, substations, intensity="pga", unit="g")
    p = HazardScenario(SiteIntensity(rng.uniform(0.05, 0.6, count), 0.4), fragility).margins.p
    seconds = time.process_time() - start
    print(f"{count:,} substations: {seconds:.2f} CPU seconds; mean p_fail {p.mean():.3f}")


if __name__ == "__main__":
    main()
