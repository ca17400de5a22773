"""Fragility curves: published, fitted to data, or from the transformer's Bayesian network."""

from typing import TYPE_CHECKING

from geogrid._util.lazy import lazy_names

if TYPE_CHECKING:
    from geogrid.fragility.fitted import FittedCurve, FittedStates
    from geogrid.fragility.fitting import drift_states, fit, fit_damage_ratios, fit_states
    from geogrid.fragility.published import catalogue
    from geogrid.fragility.transformer.network import TransformerNetwork, transformer_damage
    from geogrid.fragility.transformer.surrogates import MarkovChain, ResponseSurface

__all__ = [
    "FittedCurve",
    "FittedStates",
    "MarkovChain",
    "ResponseSurface",
    "TransformerNetwork",
    "catalogue",
    "drift_states",
    "fit",
    "fit_damage_ratios",
    "fit_states",
    "transformer_damage",
]


# Loaded on first use, so that the engine can import `curves` without pandas.
__getattr__, __dir__ = lazy_names(
    __name__,
    dict.fromkeys(("FittedCurve", "FittedStates"), "fitted")
    | dict.fromkeys(("drift_states", "fit", "fit_damage_ratios", "fit_states"), "fitting")
    | dict.fromkeys(("TransformerNetwork", "transformer_damage"), "transformer.network")
    | dict.fromkeys(("MarkovChain", "ResponseSurface"), "transformer.surrogates")
    | {"catalogue": "published"},
)
