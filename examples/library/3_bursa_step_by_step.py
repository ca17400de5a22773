"""Go from Bursa's layers to its outages, step by step.

These four calls do what `geogrid run` does for the 100-year earthquake of the Bursa example, and
give the same figures. Only the towers of line P1 have published positions, and the fragility
curves come from Japanese equipment, so the result shows the method and not Bursa's real risk.
"""

from pathlib import Path

import matplotlib.pyplot as plt

import geogrid

layers = Path(__file__).parent / "../../layers/bursa"
grid = geogrid.build_grid(
    lines=layers / "lines.geojson",
    substations=layers / "substations.geojson",
    towers=layers / "towers.csv",
    sources=layers / "sources.geojson",
    loads=layers / "hospitals.geojson",
)
pga = geogrid.sample_map(grid.assets, layers / "pga_100.tif", unit="g")
model = geogrid.failure_model(
    grid,
    pga,
    intensity="pga",
    unit="g",
    dispersion=0.34,
    correlation={"model": "exponential", "scale_km": 42},
    fragility={"tower": "oikawa2001-tower", "substation": "oikawa2001-substation"},
)
outages = geogrid.outage_probability(model, samples=100_000, seed=1)
print("Expected failures:", model.p_fail.groupby(grid.assets["kind"]).sum().round(1).to_dict())
print(outages[["name", "p_outage", "ci_low", "ci_high"]].round(3))

figure, axes = plt.subplots(figsize=(6.5, 5), layout="constrained")
assets = grid.assets.assign(p=model.p_fail).query("p > 0").sort_values("kind", ascending=False)
size = assets["kind"].map({"tower": 5, "substation": 70}).astype(float)
label = {"label": "Probability that the tower or substation fails"}
assets.plot("p", ax=axes, markersize=size, legend=True, legend_kwds=label)
for point, load in zip(grid.loads.geometry, outages.itertuples(), strict=True):
    text, line = f"{load.name}\nloses supply: {load.p_outage:.0%}", {"arrowstyle": "-"}
    at = (27.6, 40.2 + 0.2 * load.Index)
    axes.annotate(text, (point.x, point.y), at, arrowprops=line, fontsize="small")
axes.set(title="Bursa in the 100-year earthquake", xlabel="Longitude", ylabel="Latitude")
figure.savefig("bursa_step_by_step.png", dpi=110)
