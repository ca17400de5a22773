"""Choosing each facility's Hazus class from its own columns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geogrid.diagnostics import warn
from geogrid.fragility.attributes import ANCHORAGE, Attributes
from geogrid.fragility.curves import Lognormal
from geogrid.fragility.entry import Curves, FragilityEntry


def class_selectors(classes: Mapping[str, FragilityEntry]) -> list[FragilityEntry]:
    """The entries that pick among the Hazus `classes`, asset by asset."""
    return [
        replace(
            classes["hazus-substation-low-anchored"],
            name="hazus-substation",
            title="Substation, in the class of its voltage and anchorage",
            columns=("voltage", "anchorage"),
            curves=partial(_substations, classes),
        ),
        replace(
            classes["hazus-plant-small-anchored"],
            name="hazus-plant",
            title="Power plant, in the class of its output and anchorage",
            columns=("capacity_mw", "anchorage"),
            curves=partial(_plants, classes),
        ),
    ]


def _substations(classes: Mapping[str, FragilityEntry], assets: Attributes) -> Curves:
    kv = assets.numbers("voltage", "kV")
    assets.refuse(
        ~((kv > 0) & (kv <= 1500)),
        "voltage",
        "Hazus classes go by voltage in kV. Fill the column, or add defaults = { voltage = ... } "
        "to the fragility.",
    )
    size = np.select([kv < 150, kv < 350], ["low", "medium"], "high")
    return _curves_by_class(classes, "substation", size, assets)


def _plants(classes: Mapping[str, FragilityEntry], assets: Attributes) -> Curves:
    mw = assets.numbers("capacity_mw", "MW")
    if blank := int(np.isnan(mw).sum()):
        warn(
            "fragility.capacity_mw_unknown",
            f"{blank:,} of {len(mw):,} plants have no `capacity_mw`, so they are taken as under "
            "100 MW, the weaker Hazus class.",
        )
    return _curves_by_class(classes, "plant", np.where(mw >= 100, "large", "small"), assets)


def _curves_by_class(
    classes: Mapping[str, FragilityEntry], facility: str, size: np.ndarray, assets: Attributes
) -> Curves:
    anchorage = assets.words("anchorage", ANCHORAGE)
    if blank := int((anchorage == "").sum()):
        warn(
            "fragility.anchorage_unknown",
            f"{blank:,} of {len(assets):,} {facility}s have no `anchorage`, so they are taken as "
            "unanchored, the weaker Hazus class.",
        )
    names, which = np.unique(
        [f"hazus-{facility}-{s}-{a or 'unanchored'}" for s, a in zip(size, anchorage, strict=True)],
        return_inverse=True,
    )
    chosen: list[Any] = [classes[name].curves(assets) for name in names]
    return {
        state: Lognormal(
            np.array([curves[state].median for curves in chosen])[which],
            np.array([curves[state].dispersion for curves in chosen])[which],
        )
        for state in chosen[0]
    }
