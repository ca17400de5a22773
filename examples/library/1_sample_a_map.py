"""Sample a raster at towers.

`sample_map` takes any GeoDataFrame and returns a Series with the same index, so the values can
go straight into a new column. Here it reads the 500-year wind pressure at Bursa's 942 towers.
The map has one value for each district. Only the towers of line P1 have published positions.
"""

from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import pandas as pd

import geogrid

layers = Path(__file__).parent / "../../layers/bursa"
table = pd.read_csv(layers / "towers.csv", index_col="id")
towers = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=4326)

towers["wind"] = geogrid.sample_map(towers, layers / "wind_500.tif", unit="kgf/m2")
print(towers.groupby("line")["wind"].agg(["count", "min", "max"]).round(2))

figure, axes = plt.subplots(figsize=(6, 4.5), layout="constrained")
towers.plot("wind", ax=axes, markersize=6, legend=True, legend_kwds={"label": "kgf/m²"})
axes.set(title="500-year wind pressure at Bursa's towers", xlabel="Longitude", ylabel="Latitude")
figure.savefig("sample_a_map.png", dpi=110)
