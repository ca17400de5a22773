"""The scale of fluctuation of the values in a file of stations or in a raster."""

from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geogrid.diagnostics import emit, warn
from geogrid.errors import InputError
from geogrid.field.scale_fit import FIELD_MODELS, Observations, ScaleFit
from geogrid.gis.columns import as_text, describe_row, find_column, numbers
from geogrid.gis.files import existing
from geogrid.gis.geodesy import to_xyz
from geogrid.gis.maps import map_kind
from geogrid.gis.sampling import map_points
from geogrid.gis.spec import MapSource
from geogrid.gis.vectors import read_layer


@dataclass(frozen=True)
class FieldValues:
    """Values at places, and the event of each where there are several."""

    lon: np.ndarray
    lat: np.ndarray
    values: np.ndarray
    events: np.ndarray | None = None


def estimate_scale(
    data: str | PathLike[str] | gpd.GeoDataFrame,
    *,
    column: str | None = None,
    event: str | None = None,
    model: str = "exponential",
    log: bool = False,
    trend: bool = False,
    nugget: bool = True,
) -> pd.DataFrame:
    """Estimate the scale of fluctuation from observations, as `geogrid scale` does.

    Parameters
    ----------
    data : path or GeoDataFrame
        Stations, as a file or a GeoDataFrame of points in any CRS, or a raster file. The values
        should be the scatter about a model, such as residuals of ln PGA, and not a hazard map.
    column : str, optional
        The stations' column of values. A raster needs none.
    event : str, optional
        The column that names each row's event, if there are several. Each event has its own mean.
    model : {"exponential", "gaussian", "second_order", "spherical", "all"}
        The correlation function to fit, by restricted maximum likelihood. "all" compares them.
    log : bool
        Whether to take the logarithm of the values first.
    trend : bool
        Whether to remove a plane from each event, and not only its mean.
    nugget : bool
        Whether to allow for variance that is uncorrelated at any distance.

    Returns
    -------
    pandas.DataFrame
        The rows of scale.csv, the best model first: `model`; `scale_km` and its 95% interval from
        `low_km` to `high_km`; `nugget`, as a share of the variance; `sd`, in the unit of the values
        or of their logarithm; and `log_likelihood`.

    Warns
    -----
    GeogridWarning
        If the data cannot fix the scale, or the nugget is large.

    Examples
    --------
    Recover the scale of a simulated field from 20 events at 30 made-up stations:

    >>> import geogrid, geopandas, numpy as np
    >>> lonlat = np.random.default_rng(1).uniform([29, 40], [30, 41], (30, 2))
    >>> residuals = geogrid.RandomField(lonlat, scale_km=20).sample(20, seed=1)
    >>> records = geopandas.GeoDataFrame(
    ...     {"residual": residuals.ravel(), "quake": np.repeat(range(20), 30)},
    ...     geometry=geopandas.points_from_xy(*np.tile(lonlat, (20, 1)).T, crs="EPSG:4326"),
    ... )
    >>> best = geogrid.estimate_scale(records, column="residual", event="quake").iloc[0]
    >>> print(best.low_km < 20 < best.high_km)
    True
    """
    if isinstance(data, pd.DataFrame):
        sample = _stations(read_layer(data), "the stations", column, event, None)
    else:
        sample = read_field_values(
            MapSource.model_construct(path=Path(data), column=column), event=event
        )
    return ScaleEstimate.fit(sample, model, log=log, trend=trend, nugget=nugget).table()


def read_field_values(source: MapSource, *, event: str | None = None) -> FieldValues:
    """Read stations or a map's cells."""
    assert source.path is not None
    path = existing(source.path)
    if map_kind(path) == "features" and source.variable is None and source.band is None:
        frame = read_layer(path, **source.options())
        return _stations(frame, path, source.column, event, source.nodata)
    if event is not None:
        raise InputError("a raster holds one event", file=path, remedy="Leave out --event.")
    sample = FieldValues(*map_points(source))
    warn(
        "scale.smooth_map",
        "A hazard map or a ShakeMap is smoother than the scatter about it, which is what a "
        "study's correlation describes. Use this scale only if the raster holds one event's "
        "residuals.",
    )
    return sample


def _logarithms(values: np.ndarray) -> np.ndarray:
    if (values <= 0).any():
        raise InputError(
            f"{(values <= 0).sum():,} values, such as {values.min():g}, have no logarithm",
            remedy="Leave out --log if they are residuals, or give --nodata.",
        )
    return np.log(values)


def _stations(
    frame: gpd.GeoDataFrame,
    path: Path | str,
    column: str | None,
    event: str | None,
    nodata: float | None,
) -> FieldValues:
    if not (frame.geom_type == "Point").all():
        raise InputError(
            "a scale needs values at points, and this layer holds other shapes",
            file=path,
            remedy="Give stations or a raster.",
        )
    if column is None:
        names = ", ".join(frame.select_dtypes("number").columns) or "none"
        raise InputError(
            "it is not said which column holds the values",
            file=path,
            remedy=f"Name it with --column. The columns of numbers are: {names}.",
        )
    values = numbers(frame, column, file=path)
    known = np.isfinite(values) & (values != nodata)
    if not known.all():
        warn(
            "scale.blank_rows",
            f"{path}: {(~known).sum():,} of {len(known):,} rows have no value and are left out.",
            place=path,
        )
    frame, values = frame[known], values[known]
    _warn_of_outliers(frame, values, path)
    events = None
    if event is not None:
        labels = as_text(frame[find_column(frame, event, file=path)])
        if labels.isna().any():
            raise InputError(
                f"the column '{event}' is blank",
                file=path,
                feature=describe_row(frame, int(labels.isna().argmax())),
                remedy="Name every row's event.",
            )
        events = pd.factorize(labels)[0]
    elif frame.geometry.duplicated().sum() > len(frame) / 4:
        warn(
            "scale.repeated_positions",
            f"{path}: many rows share a position. If they are different events, give --event.",
            place=path,
        )
    return FieldValues(frame.geometry.x.to_numpy(), frame.geometry.y.to_numpy(), values, events)


def _warn_of_outliers(frame: pd.DataFrame, values: np.ndarray, path: Path | str) -> None:
    """One code for a missing value, such as -999, would decide the whole estimate."""
    if len(values) == 0:
        return
    deviation = np.abs(values - np.median(values))
    worst = int(deviation.argmax())
    if deviation[worst] > 20 * np.quantile(deviation, 0.75) > 0:
        warn(
            "scale.outlier",
            f"{path}: {describe_row(frame, worst)} has {values[worst]:g}, far from the other "
            "values. Give --nodata if it marks a gap, or --log if the values are skewed.",
            place=path,
        )


@dataclass(frozen=True)
class ScaleEstimate:
    """The fits of some correlation models to the same values, the best first.

    `n_given` counts the values before large events were thinned.
    """

    observations: Observations
    fits: list[ScaleFit]
    n_given: int

    @classmethod
    def fit(
        cls,
        sample: FieldValues,
        model: str,
        *,
        log: bool,
        trend: bool,
        nugget: bool,
        max_sites: int = 600,
    ) -> "ScaleEstimate":
        """Fit one model or `all`, and warn if the best cannot be relied on."""
        xyz = to_xyz(sample.lon, sample.lat)
        values = _logarithms(sample.values) if log else sample.values
        seen = Observations(xyz, values, events=sample.events, trend=trend, max_sites=max_sites)
        models = FIELD_MODELS if model == "all" else [model]
        fits = [seen.fit(model, nugget=nugget) for model in models]
        fits.sort(key=lambda fit: -fit.log_likelihood)
        emit(seen.diagnostics(fits[0]))
        return cls(seen, fits, len(values))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame([asdict(fit) for fit in self.fits])
