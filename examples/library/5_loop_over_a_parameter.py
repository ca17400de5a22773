"""Loop over a parameter.

The grid is built once, and each pass makes a new failure model. One seed gives every pass the same
random numbers, so the curves are smooth. The grid and all the figures here are made up.
"""

import matplotlib.pyplot as plt
import numpy as np

import geogrid

grid = geogrid.example_grid()
levels = np.linspace(0.1, 0.6, 11)

figure, axes = plt.subplots(figsize=(7, 4.2), layout="constrained")
for scale_km in (1, 20, 400):
    outages = []
    for pga in levels:
        model = geogrid.failure_model(
            grid,
            pga,
            unit="g",
            dispersion=0.5,
            correlation={"model": "exponential", "scale_km": scale_km},
            fragility={"tower": {"median": 1.2, "dispersion": 0.3}},
        )
        outages.append(geogrid.outage_probability(model, samples=20_000, seed=1)["p_outage"].item())
    axes.semilogy(levels, outages, marker="o", label=f"{scale_km} km")
    print(f"{scale_km} km: {outages[0]:.2g} at {levels[0]} g, {outages[-1]:.2g} at {levels[-1]} g")
axes.set(title="Outage of a hospital with two routes", xlabel="Median PGA (g)")
axes.set(ylabel="Probability of outage")
axes.legend(title="Scale of fluctuation")
figure.savefig("loop_over_a_parameter.png", dpi=110)
