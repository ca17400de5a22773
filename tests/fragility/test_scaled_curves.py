import numpy as np
import pytest

from geogrid.fragility.curves import (
    AnyOf,
    Fixed,
    Lognormal,
    Normal,
    ReliabilityIndexCurve,
    Tabulated,
)
from geogrid.fragility.iced import IcedFragility

PARAMETRIC = [
    Lognormal(2, 0.3),
    Normal(2, 0.5),
    Fixed(2),
    ReliabilityIndexCurve(np.array([1, 2, 4]), np.array([2, 0.5, -3])),
    IcedFragility([0, 20], [3, 1], 0.2).at(5),
]
OTHERS = [Tabulated(np.array([0.5, 1.5, 3]), np.array([0, 0.2, 1])), AnyOf(tuple(PARAMETRIC[:2]))]


@pytest.mark.parametrize("curve", PARAMETRIC + OTHERS, ids=lambda curve: type(curve).__name__)
def test_a_scaled_curve_needs_that_many_times_the_intensity(curve):
    intensity = np.array([0.3, 1.0, 1.9, 2.1, 5.0])
    stronger = curve.scaled(1.7)
    assert stronger.probability(1.7 * intensity) == pytest.approx(curve.probability(intensity))
    assert (type(stronger) is type(curve)) == (curve in PARAMETRIC)
