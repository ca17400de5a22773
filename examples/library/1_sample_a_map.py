"""Sample a raster at towers.

`sample_map` takes any GeoDataFrame and returns a Series with the same index, so the values can
go straight into a new column. Here it reads the 500-year PGA at each of Bursa's 942 towers.
"""

from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import pandas as pd

import geogrid

layers = Path(__file__).parent / "../../layers/bursa"
table = pd.read_csv(layers / "towers.csv", index_col="id")
towers = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["lon"], table["lat"]), crs=4326)

towers["pga"] = geogrid.sample_map(towers, layers / "pga_500.tif", unit="g")
print(towers.groupby("line")["pga"].agg(["count", "min", "max"]).round(2))

figure, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
towers.plot("pga", ax=axes, markersize=6, legend=True, legend_kwds={"label": "PGA (g)"})
axes.set(title="500-year PGA at Bursa's towers", xlabel="Longitude", ylabel="Latitude")
figure.savefig("sample_a_map.png", dpi=110)
