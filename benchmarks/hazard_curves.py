"""Hazard curves for Bursa's towers, beside OpenQuake's hazardlib, with the accuracy of each.

    python -m benchmarks.hazard_curves --peers PYTHON

PYTHON is an interpreter that has openquake.engine. Both programs get the same 89 faults,
background area, magnitude bins and rates, one ground-motion model and 20 levels, and are timed on
one core after compiling. Accuracy is the root mean square difference, over the sites, of the 475-
and 2,475-year PGA from geogrid's own with ruptures 0.25 km apart. geogrid is timed at its default
spacing, and hazardlib at each mesh named; the run fails to compare if geogrid is the less accurate.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

LAYERS = Path(__file__).resolve().parents[1] / "layers"
LEVELS = np.geomspace(0.02, 3, 20)


def ours(spacing_km, towers):
    """The curves, the seconds of CPU, and the sources described for the peer."""
    from geogrid.diagnostics import collect_diagnostics
    from geogrid.hazard.seismic.seismicity import read_seismicity
    from geogrid.hazard.seismic.spec import SeismicSpec

    spec = SeismicSpec(
        faults=LAYERS / "bursa-faults" / "faults.geojson",
        areas=LAYERS / "bursa-faults" / "background.geojson",
        models={"boore2014": 1},
        spacing_km=spacing_km,
    )
    with collect_diagnostics():
        seismicity = read_seismicity(spec)
        sites = seismicity.sites(towers)
    seismicity.model.curves(sites.take(slice(2)), LEVELS)
    start = time.process_time()
    curves = seismicity.model.curves(sites, LEVELS)
    return curves, time.process_time() - start, seismicity


def describe(seismicity):
    import shapely

    for source, shape in zip(seismicity.sources, seismicity.layer.geometry, strict=True):
        points = shapely.get_coordinates(shape)
        row = {"magnitudes": source.magnitudes.tolist(), "rates": source.rates.tolist()}
        if surface := getattr(source, "surface", None):
            east, north = points[-1] - points[0]
            if np.array([north, -east]) @ surface.attitude[:2] < 0:
                points = points[::-1]
            row |= {"dip": surface.dip, "rake": source.rake}
        yield row | {"points": points.tolist()}


def peer(folder, mesh_km):
    """Runs in the peer's interpreter."""
    from openquake.hazardlib import geo, mfd, pmf, scalerel, site, source, tom
    from openquake.hazardlib.calc.filters import IntegrationDistance, SourceFilter
    from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves
    from openquake.hazardlib.gsim.boore_2014 import BooreEtAl2014

    job = json.loads((folder / "job.json").read_text(encoding="utf-8"))
    sources = []
    for number, row in enumerate(job["sources"]):
        rates = mfd.ArbitraryMFD(row["magnitudes"], row["rates"])
        head = str(number), str(number), "crust", rates, mesh_km
        points = [geo.Point(*point) for point in row["points"]]
        if "dip" in row:
            body = scalerel.WC1994(), 2.0, tom.PoissonTOM(1), 0.0, 15.0, geo.Line(points)
            sources.append(source.SimpleFaultSource(*head, *body, row["dip"], row["rake"]))
        else:
            projection, depth = pmf.PMF([(1, geo.NodalPlane(0, 90, 0))]), pmf.PMF([(1, 10.0)])
            body = scalerel.PointMSR(), 1.0, tom.PoissonTOM(1), 0.0, 20.0, projection, depth
            sources.append(source.AreaSource(*head, *body, geo.Polygon(points[:-1]), 2.5 * mesh_km))

    def curves(some, places):
        sites = site.SiteCollection([site.Site(geo.Point(*place), 760.0) for place in places])
        near = SourceFilter(sites, IntegrationDistance.new("300"))
        found = calc_hazard_curves(some, near, {"PGA": LEVELS}, {"crust": BooreEtAl2014()}, 3)
        return -np.log1p(-np.minimum(found["PGA"].astype(float), 1 - 1e-9))

    curves(sources[-2:], job["sites"][:2])
    start = time.process_time()
    rates = curves(sources, job["sites"])
    np.savez(folder / "peer.npz", rates=rates, seconds=time.process_time() - start)


def error(curves, reference):
    from geogrid.hazard.seismic.hazard_curves import level_at

    ratios = [level_at(curves, t, LEVELS) / level_at(reference, t, LEVELS) for t in (475, 2475)]
    return float(np.sqrt(np.mean((np.array(ratios) - 1) ** 2)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peers", metavar="PYTHON", help="an interpreter that has OpenQuake")
    parser.add_argument("--mesh-km", type=float, nargs="+", default=[5.0], help="hazardlib's mesh")
    parser.add_argument("--as-peer", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_peer:
        peer(options.as_peer, options.mesh_km[0])
        return

    from geogrid.gis.vectors import read_layer

    towers = read_layer(LAYERS / "bursa" / "towers.csv")
    reference = ours(0.25, towers)[0]
    curves, seconds, seismicity = ours(1.0, towers)
    own = error(curves, reference)
    print(f"geogrid: {len(towers)} sites in {seconds:.2f} s, error {own:.2%}")
    if not options.peers:
        print("hazardlib: not run, as --peers is not given")
        return
    job = {"sources": list(describe(seismicity)), "sites": towers.get_coordinates().values.tolist()}
    single = {"CI": "1", "OQ_DISTRIBUTE": "no", "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job), encoding="utf-8")
        for mesh in options.mesh_km:
            command = [options.peers, __file__, "--as-peer", folder, "--mesh-km", str(mesh)]
            subprocess.run(command, check=True, env=os.environ | single)
            with np.load(Path(folder, "peer.npz")) as found:
                theirs, taken = error(found["rates"], reference), float(found["seconds"])
            verdict = f"{taken / seconds:.0f} times as fast" if own <= theirs else "less accurate"
            print(f"hazardlib, {mesh:g} km mesh: {taken:.1f} s, error {theirs:.2%}")
            print(f"geogrid is {verdict}")


if __name__ == "__main__":
    main()
