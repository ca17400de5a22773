"""Ground-motion models by name: the published ones, their ranges, and users' own."""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

import numpy as np
import pandas as pd

from geogrid.errors import InputError
from geogrid.hazard.seismic import equations
from geogrid.hazard.seismic.equations import Motion, Pairs


@dataclass(frozen=True)
class GroundMotionModel:
    """An equation for PGA, and the magnitudes, distances (km) and Vs30 (m/s) that it holds for.

    Set `rjb_only` if the equation uses no other distance, depth or width: curves are then quicker.
    """

    name: str
    equation: Callable[[Pairs], Motion]
    magnitudes: tuple[float, float] = (0, 10)
    max_distance_km: float = np.inf
    vs30: tuple[float, float] = (0, np.inf)
    rjb_only: bool = False

    def outside(self, pairs: Pairs) -> np.ndarray:
        """Which pairs lie beyond the model's magnitudes or distances."""
        low, high = self.magnitudes
        beyond_magnitudes = np.less(pairs.magnitude, low) | np.greater(pairs.magnitude, high)
        return beyond_magnitudes | np.greater(pairs.rjb, self.max_distance_km)


_REGIONS = {
    "": 0.0,
    "_china": 0.002858,
    "_turkey": 0.002858,
    "_italy": -0.00255,
    "_japan": -0.00255,
}
_PUBLISHED = [
    GroundMotionModel("boore1997", equations.boore1997, (5.5, 7.5), 80, (180, 1500), True),
    GroundMotionModel("abrahamson2008", equations.abrahamson2008, (5, 8.5), 200, (180, 1500)),
    GroundMotionModel("akkar2014", equations.akkar2014, (4, 8), 200, (150, 1200), True),
    GroundMotionModel("kale2015", equations.kale2015, (4, 8), 200, (150, 1200), True),
    GroundMotionModel("sadigh1997", equations.sadigh1997, (4, 8.5), 100, (750, np.inf)),
    *(
        GroundMotionModel(
            f"boore2014{region}",
            partial(equations.boore2014, anelastic=change),
            (3, 8.5),
            400,
            (150, 1500),
            True,
        )
        for region, change in _REGIONS.items()
    ),
]
_models = {model.name: model for model in _PUBLISHED}


def register_model(model: GroundMotionModel) -> None:
    """Make a model of your own available, by its name, to the studies run in this process."""
    if any(model.name == published.name for published in _PUBLISHED):
        raise InputError(f"{model.name!r} is a published model", remedy="Choose another name.")
    _models[model.name] = model


def find_model(name: str) -> GroundMotionModel:
    """The published or registered model of this name."""
    if name not in _models:
        nearest = get_close_matches(name, _models, 1)
        hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
        raise InputError(
            f"there is no ground-motion model {name!r}",
            remedy=f"{hint}The models are {', '.join(sorted(_models))}.",
        )
    return _models[name]


def tabulated_model(name: str, table: pd.DataFrame) -> GroundMotionModel:
    """A model from its values on rock (Vs30 760 m/s) at every pair of magnitude and distance.

    The columns are magnitude, rjb or rrup (km), median_g, tau and phi. ln PGA is interpolated in
    magnitude and ln(distance + 1) and extrapolated beyond the table, where tau and phi keep their
    values at its edge. For another Vs30 the site term of Seyhan and Stewart (2014) is added.
    """
    from scipy.interpolate import RegularGridInterpolator

    metric = "rrup" if "rrup" in table else "rjb"
    columns = ["magnitude", metric, "median_g", "tau", "phi"]
    remedy = "Give magnitude, rjb or rrup, median_g, tau and phi for each magnitude and distance."
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"no column {missing[0]!r}", remedy=remedy)
    table = table[columns].apply(pd.to_numeric, errors="coerce")
    valid = (np.isfinite(table) & (table >= 0)).all(axis=1) & (table.median_g * table.phi > 0)
    if not valid.all():
        row = int(np.argmin(valid)) + 1
        raise InputError(f"row {row} has a missing, negative or zero value", remedy=remedy)
    magnitudes, distances = np.unique(table.magnitude), np.unique(table[metric])
    shape = len(magnitudes), len(distances)
    if min(shape) < 2 or len(table) != np.prod(shape) or table.duplicated(columns[:2]).any():
        raise InputError("the rows do not fill a grid of at least 2 by 2", remedy=remedy)
    table = table.sort_values(columns[:2])
    axes = magnitudes, np.log1p(distances)
    ln_median, tau, phi = (
        RegularGridInterpolator(axes, np.reshape(v, shape), bounds_error=False, fill_value=None)
        for v in (np.log(table.median_g.to_numpy()), table.tau.to_numpy(), table.phi.to_numpy())
    )

    def equation(pairs: Pairs) -> Motion:
        at = np.stack(np.broadcast_arrays(pairs.magnitude, np.log1p(getattr(pairs, metric))), -1)
        clipped = np.clip(at, [axis[0] for axis in axes], [axis[-1] for axis in axes])
        rock = ln_median(at)
        return Motion(
            rock + equations.site_term(np.exp(rock), pairs.vs30), tau(clipped), phi(clipped)
        )

    ranges = (magnitudes[0], magnitudes[-1]), distances[-1], (150, 1500)
    return GroundMotionModel(name, equation, *ranges, rjb_only=metric == "rjb")
