"""Small studies from GeoDataFrames, whose assets fail with given chances."""

import itertools
import warnings

import geopandas as gpd
import numpy as np
import shapely

import geogrid


def layers(places, lines, sources, loads, towers=None):
    """Substations are `{id: (lon, lat, p)}`, and lines `{id: (from, to, p)}`.

    `sources` lists substations, `loads` gives each load's, and `towers` the chances of each
    line's evenly spaced towers. Lines between the same substations bow apart.
    """

    def frame(columns, shapes):
        return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=4326)

    point = {name: shapely.Point(place[:2]) for name, place in places.items()}
    paths, seen = {}, []
    for name, (a, b, _) in lines.items():
        start, end = np.array(places[a][:2]), np.array(places[b][:2])
        bow = 0.1 * seen.count({a, b}) * (end - start)[::-1] * [1, -1] * (1 if a < b else -1)
        paths[name] = shapely.LineString([start, (start + end) / 2 + bow, end])
        seen.append({a, b})
    start, end, chance = zip(*lines.values(), strict=True)
    out = {
        "substations": frame(
            {"id": list(places), "p": [place[2] for place in places.values()]}, point.values()
        ),
        "lines": frame({"id": list(lines), "from": start, "to": end, "p": chance}, paths.values()),
        "sources": frame(
            {"id": [f"plant {name}" for name in sources], "substation": list(sources)},
            (point[name] for name in sources),
        ),
        "loads": frame(
            {"id": list(loads), "substation": list(loads.values())},
            (point[feeds.split(";")[0]] for feeds in loads.values()),
        ),
    }
    rows = [
        (f"{name}/{k}", name, p, paths[name].interpolate(k / (len(own) + 1), normalized=True))
        for name, own in (towers or {}).items()
        for k, p in enumerate(own, 1)
    ]
    if rows:
        *columns, shapes = zip(*rows, strict=True)
        out["towers"] = frame(dict(zip(["id", "line", "p"], columns, strict=True)), shapes)
    return out


def triangle(scale=1.0, **more):
    """A feeds C directly, and by way of B."""
    places = {"A": (29.0, 0.0, 0.0), "B": (29.1, 0.1, 0.05 * scale), "C": (29.2, 0.0, 0.01 * scale)}
    lines = {
        "AB": ("A", "B", 0.1 * scale),
        "CB": ("C", "B", 0.2 * scale),
        "AC": ("A", "C", 0.3 * scale),
    }
    return layers(places, lines, ["A"], {"H": "C"}, **more)


def mesh(side):
    cells = list(itertools.product(range(side), repeat=2))
    places = {f"S{i}-{j}": (29 + i / 10, j / 10, 0.01) for i, j in cells}
    lines = {
        f"L{i}-{j}-{k}": (f"S{i}-{j}", f"S{i + k}-{j + 1 - k}", 0.1)
        for i, j in cells
        for k in (0, 1)
        if max(i + k, j + 1 - k) < side
    }
    return layers(places, lines, ["S0-0"], {"H": f"S{side - 1}-{side - 1}"})


def two_substations():
    """The load needs either of them."""
    places = {"A": (29.0, 0.0, 0.1), "B": (29.1, 0.0, 0.1), "S": (29.05, 0.1, 0.0)}
    lines = {"SA": ("S", "A", 0), "SB": ("S", "B", 0)}
    return layers(places, lines, ["S"], {"either": "A;B"})


def hazard(name="slide", kinds=("substation", "line"), **correlation):
    """A hazard with the one case `x`, whose chances are the column `p`."""
    return {
        "name": name,
        "intensity": "probability",
        "demand": {"x": {"column": "p"}},
        "kinds": list(kinds),
        "correlation": correlation or {"model": "none"},
    }


def run(layers, *hazards, samples=6400, **tables):
    study = {
        "layers": layers,
        "topology": {"fill_towers": False},
        "hazard": list(hazards),
        "analysis": {"samples": samples, "rare_effort": 0},
        "weak_links": {"enabled": False},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", geogrid.GeogridWarning)
        return geogrid.run(study | tables)
