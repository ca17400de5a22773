"""A fragility with all that a study must know of it: unit, damage states, source and caveats."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from geogrid.errors import InputError
from geogrid.fragility.attributes import Attributes
from geogrid.fragility.curves import Curve
from geogrid.fragility.iced import IcedFragility
from geogrid.fragility.wind_basis import WindBasis

Curves = Mapping[str, Curve | IcedFragility]

FAILURE = "failure"
"""The damage state of a fragility that has only one."""


@dataclass(frozen=True, eq=False)
class FragilityEntry:
    """A named fragility.

    Attributes
    ----------
    intensity
        pga, wind_speed or wind_pressure. The curves are in g, m/s or Pa.
    states, state
        The damage states, mildest first, and the one that ends service unless a study says so.
    curves
        Gives, for assets with the attributes at hand, the chance of reaching each state.
    kind
        The kind of asset that it was made for.
    columns
        The attributes that it reads.
    tables
        The names of the tables that a user may replace.
    basis
        The averaging time and height of a wind speed.
    """

    name: str
    intensity: str
    curves: Callable[[Attributes], Curves] = field(repr=False)
    states: tuple[str, ...] = (FAILURE,)
    state: str | None = None
    title: str = ""
    kind: str | None = None
    source: str = ""
    caveats: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    basis: WindBasis | None = None

    def ending_state(self, chosen: str | None = None) -> str:
        """The damage state that ends service."""
        state = chosen or self.state or (self.states[0] if len(self.states) == 1 else None)
        if state is None or state not in self.states:
            raise InputError(
                f"there is no damage state {state!r}" if state else "it has several damage states",
                feature=f"fragility {self.name}",
                remedy=f"Set `state` to the one that ends service: {', '.join(self.states)}.",
            )
        return state

    def variants(self, attributes: Attributes) -> dict[str, Curve]:
        """The curves to show: one for each state or, for towers under ice, each thickness."""
        curves: dict[str, Curve] = {}
        for state, curve in self.curves(attributes).items():
            if isinstance(curve, IcedFragility):
                angle = ", worst angle" if curve.directional else ""
                curves |= {f"{ice:g} mm of ice{angle}": curve.at(ice) for ice in curve.ice_mm}
            else:
                curves[state] = curve
        return curves


def constant(curves: Curves) -> Callable[[Attributes], Curves]:
    """Curves that are the same for every asset."""
    return lambda _: curves
