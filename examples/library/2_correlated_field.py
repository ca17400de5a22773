"""Draw a correlated field at three scales.

A `RandomField` gives each site a standard normal score. The scale of fluctuation sets how far high
scores reach, and so whether neighbouring assets tend to fail in the same earthquake or storm.
"""

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np

import geogrid

km = np.arange(60.0)
x, y = np.meshgrid(600_000 + 1000 * km, 4_420_000 + 1000 * km)
sites = gpd.GeoSeries.from_xy(x.ravel(), y.ravel(), crs="EPSG:32635")

figure, panels = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
for axes, scale_km in zip(panels, (2, 15, 100), strict=True):
    field = geogrid.RandomField(sites, model="exponential", scale_km=scale_km, shared=0)
    scores = field.sample(1, seed=1).reshape(x.shape)
    image = axes.pcolormesh(km, km, scores, cmap="RdBu_r", vmin=-3, vmax=3)
    axes.set(title=f"Scale of fluctuation {scale_km} km", xlabel="km", aspect="equal")
    print(f"{scale_km} km: sites 5 km apart have a correlation of {field.correlation()[0, 5]:.2f}")
figure.colorbar(image, ax=panels, label="Standard normal score")
figure.savefig("correlated_field.png", dpi=110)
