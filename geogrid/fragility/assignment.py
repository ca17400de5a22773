"""From the fragility keys of a hazard to a curve for each asset."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geogrid._util.words import suggest
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.fragility.attributes import Attributes
from geogrid.fragility.capacity import read_entry
from geogrid.fragility.curves import Curve
from geogrid.fragility.entry import FragilityEntry
from geogrid.fragility.iced import IcedFragility
from geogrid.fragility.spec import FragilitiesSpec, FragilitySpec
from geogrid.fragility.wind_basis import WindBasis

Conditions = Mapping[str, Any]
"""`ice_mm` and `angle_deg`, arrays over all assets, and `basis`, the demand's WindBasis."""


@dataclass(frozen=True, eq=False)
class FragilityAssignment:
    """A curve, in base units, and the assets that have it.

    Attributes
    ----------
    rows
        The assets. Array parameters of the curve follow this order.
    shared
        The part of the capacity's variance that these assets have in common.
    label
        Names the fragility in reports. Assignments with one label share one common part.
    intensity
        What the curve is a function of, if it says.
    """

    rows: np.ndarray
    curve: Curve
    shared: float = 0.0
    label: str = ""
    intensity: str = ""


@dataclass(frozen=True, eq=False)
class DamageStateFragility(FragilityAssignment):
    """An assignment that keeps the curve of each damage state; `state` ends service."""

    states: Mapping[str, Curve] = field(default_factory=dict)
    state: str = ""


def assign(
    spec: FragilitiesSpec,
    assets: pd.DataFrame,
    *,
    intensity: str,
    unit: str | None,
    conditions: Conditions | None = None,
) -> tuple[FragilityAssignment, ...]:
    """The curves, in base units, of every kind of asset that `spec` names.

    `intensity` and `unit` are the hazard's. A fragility in another intensity is refused.
    """
    assigned: list[FragilityAssignment] = []
    for kind, one in spec.items():
        rows = np.flatnonzero(assets["kind"] == kind)
        if not len(rows) and one.curve != "none":
            warn(
                "fragility.kind_absent", f"A fragility is given for {kind}s, but the grid has none."
            )
        assigned += assign_rows(
            one, assets, rows, intensity=intensity, unit=unit, conditions=conditions, label=kind
        )
    return tuple(assigned)


def assign_rows(
    spec: FragilitySpec,
    assets: pd.DataFrame,
    rows: np.ndarray,
    *,
    intensity: str,
    unit: str | None,
    conditions: Conditions | None = None,
    label: str | None = None,
) -> tuple[FragilityAssignment, ...]:
    """One fragility for the chosen `rows` of all the `assets`. Those that cannot fail get none.

    `label` names the fragility in messages, by default after the assets' kind. Assets with one
    label have the `shared` part of their capacity in common.
    """
    rows = np.asarray(rows, np.intp)
    label = label or " and ".join(assets["kind"].iloc[rows].unique())
    assigned = []
    for one, own, name in _by_type(spec, assets, rows, label):
        if one.curve == "none":
            continue
        entry, one = read_entry(one, name, unit=unit, intensity=intensity)
        if entry.intensity != intensity:
            raise InputError(
                f"{entry.name} is a curve of {entry.intensity}, but the hazard is {intensity}",
                feature=f"fragility.{name}",
                remedy="Choose a fragility in the hazard's own intensity.",
            )
        state = entry.ending_state(one.state)
        if len(own):
            curves = _curves(entry, one, assets.iloc[own], own, conditions or {})
            _state_source(entry, state, name, set(assets["kind"].iloc[own].unique()))
            assigned.append(
                DamageStateFragility(own, curves[state], one.shared, name, intensity, curves, state)
            )
    return tuple(assigned)


def _by_type(
    spec: FragilitySpec, assets: pd.DataFrame, rows: np.ndarray, label: str
) -> Iterator[tuple[FragilitySpec, np.ndarray, str]]:
    """Each fragility of `spec`, with its rows and its label."""
    left = np.ones(len(rows), bool)
    if spec.by_type:
        chosen = Attributes(assets.iloc[rows])
        # A column of whole numbers with blanks is read as floats.
        types = np.array([t.casefold().removesuffix(".0") for t in chosen.text("type")], object)
        for name, one in spec.by_type.items():
            mine = types == name.strip().casefold().removesuffix(".0")
            left &= ~mine
            yield one, rows[mine], f"{label}.{name}"
        if spec.form is None:
            chosen.refuse(
                left,
                "type",
                f"fragility.{label}.by_type has only {', '.join(spec.by_type)}. Add this type, "
                "or give a fragility for all other types beside `by_type`.",
            )
            return
        _warn_of_unused_types(spec, assets, label)
    yield spec, rows[left], label


def _warn_of_unused_types(spec: FragilitySpec, assets: pd.DataFrame, label: str) -> None:
    found = set(Attributes(assets.filter(["type"]).drop_duplicates()).text("type")) - {""}
    known = {name.casefold().removesuffix(".0") for name in found}
    for name in spec.by_type or {}:
        if name.strip().casefold().removesuffix(".0") not in known:
            hint = suggest(name, sorted(found)[:30]) if found else "The `type` column is empty."
            warn(
                "fragility.type_absent",
                f"fragility.{label}.by_type names {name!r}, but no asset has that type. {hint}",
            )


def _curves(
    entry: FragilityEntry,
    spec: FragilitySpec,
    assets: pd.DataFrame,
    rows: np.ndarray,
    conditions: Conditions,
) -> dict[str, Curve]:
    for key, known in (
        ("given", entry.columns),
        ("defaults", entry.columns),
        ("tables", entry.tables),
    ):
        for name in getattr(spec, key) or {}:
            if name not in known:
                raise InputError(
                    f"{entry.name} has no use for {key}.{name}",
                    remedy=suggest(name, list(known)) if known else f"Remove `{key}`.",
                )
    attributes = Attributes(assets, spec.given or {}, spec.defaults or {}, spec.tables or {})
    factor = _basis_factor(entry, conditions.get("basis"))
    ice, angle = (
        None if conditions.get(key) is None else np.asarray(conditions[key], float)[rows]
        for key in ("ice_mm", "angle_deg")
    )
    return {
        state: curve.scaled(factor).at(ice, angle)
        if isinstance(curve, IcedFragility)
        else curve.scaled(factor)
        for state, curve in entry.curves(attributes).items()
    }


def _basis_factor(entry: FragilityEntry, basis: WindBasis | None) -> float:
    """What turns the fragility's wind speeds into the hazard's."""
    if entry.basis is None or entry.basis == basis:
        return 1.0
    if basis is None:
        raise InputError(
            f"fragility {entry.name} is for the {entry.basis}, and the hazard does not say what "
            "its wind speeds are",
            remedy="Add `averaging_s` to the hazard: 3 for gusts, 600 for 10-minute means.",
        )
    factor = entry.basis.factor_to(basis)
    assume(
        "fragility.wind_basis_converted",
        f"The {basis} is taken as {factor:.2f} times the {entry.basis}, in which fragility "
        f"{entry.name} is given. This holds for large storms over open country.",
    )
    return factor


def _state_source(entry: FragilityEntry, state: str, label: str, kinds: set[str]) -> None:
    """Put the fragility's source and caveats into the report."""
    if entry.kind and kinds != {entry.kind}:
        others = " and ".join(f"{kind}s" for kind in sorted(kinds - {entry.kind}))
        warn(
            "fragility.other_kind",
            f"{entry.name} was made for {entry.kind}s, but is given to {others}.",
        )
    sentences = list(entry.caveats)
    if entry.source:
        sentences.insert(0, f"Source: {entry.source.rstrip('.')}.")
    if len(entry.states) > 1:
        sentences.insert(0, f"Service ends at {state} damage.")
    if sentences:
        named = "" if entry.name == label else f" is {entry.name}"
        assume("fragility.source", f"The {label} fragility{named}. {' '.join(sentences)}")
