"""The transformer network as a substation's fragility, fed by the substation's own columns."""

import numpy as np

from geogrid.diagnostics import assume, warn
from geogrid.fragility.attributes import Attributes
from geogrid.fragility.curves import Tabulated
from geogrid.fragility.entry import Curves, FragilityEntry
from geogrid.fragility.transformer.evidence import read_states
from geogrid.fragility.transformer.inference import UNKNOWN, Node, joint
from geogrid.fragility.transformer.network import TransformerNetwork
from geogrid.fragility.transformer.source import CITATION, published, representative_values

_SOIL = ("d50_mm", "qc_mpa", "sigma_total_kpa", "sigma_effective_kpa")
_EQUIPMENT = ("voltage", "slack_mm", "b_over_h", "anchorage")
_COLUMNS = (*_SOIL, "liquefaction", *_EQUIPMENT)
# The published tables give a few percent of high damage even without shaking. The curves are
# brought to zero at this PGA, so that substations far from an earthquake do not fail.
_DAMAGE_THRESHOLD_G = 0.02


def entry() -> FragilityEntry:
    """The catalogue's entry."""
    return FragilityEntry(
        "siraj2013-transformer",
        "pga",
        _curves,
        states=("medium", "high"),
        state="high",
        title="Transformer, by its soil, anchorage and conductor slack",
        kind="substation",
        source=CITATION,
        caveats=(
            "One transformer stands for the whole substation: spare units and the switchgear are "
            "left out.",
            "The tables are largely judgement. Those for liquefaction, effective stress, required "
            "slack and unanchored rocking are unpublished, and are geogrid's own.",
            "The network gives a few percent of high damage under the weakest shaking. The curve "
            f"is brought to zero at {_DAMAGE_THRESHOLD_G} g, yet may overstate small earthquakes.",
            "The network ends at 1 g. Stronger shaking does no more damage than 0.9 g.",
        ),
        columns=_COLUMNS,
        tables=tuple(
            name
            for name in published()["node"]
            if name not in ("magnitude", "distance_km", "vs30", "pga")
        ),
    )


def _curves(substations: Attributes) -> Curves:
    """Each substation's chance of reaching each state, at the middle of each range of PGA."""
    nodes = TransformerNetwork(substations.tables).nodes
    levels = representative_values("pga")
    # The hazard gives the PGA, so the network's own earthquake plays no part.
    nodes["pga"] = Node(nodes["pga"].states, (), np.ones(len(levels)))
    evidence = read_states(substations, _COLUMNS)
    # Of a site, "yes" means that it can liquefy. Whether it does is for the shaking to decide.
    prone = evidence["liquefaction"] == nodes["liquefaction"].states.index("yes")
    evidence["liquefaction"][prone] = UNKNOWN
    _report_missing_evidence(evidence)
    p = joint(nodes, ["pga", "damage"], evidence)
    total = p.sum(axis=2, keepdims=True)
    substations.refuse(
        (total == 0).any(axis=(1, 2)),
        "sigma_effective_kpa",
        "The network's tables rule out this substation's columns taken together. Check them.",
    )
    reached = np.maximum.accumulate(np.cumsum(p[..., ::-1] / total, axis=2), axis=1)
    reached = np.pad(np.minimum(reached, 1), [(0, 0), (1, 0), (0, 0)])
    levels = np.append(_DAMAGE_THRESHOLD_G, levels)
    return {
        "medium": Tabulated(levels, reached[..., 1]),
        "high": Tabulated(levels, reached[..., 0]),
    }


def _report_missing_evidence(evidence: dict[str, np.ndarray]) -> None:
    blank = {name: states == UNKNOWN for name, states in evidence.items()}
    n = len(blank["voltage"])
    blank |= {name: blank[name] & blank["liquefaction"] for name in _SOIL}
    if no_cpt := int(blank["qc_mpa"].sum()):
        warn(
            "transformer.soil_unknown",
            f"{no_cpt:,} of {n:,} substations have no `qc_mpa`, so the transformer network puts "
            "them on wet, sandy ground like that of liquefaction case histories. For rock, clay or "
            'dry ground set `liquefaction` to "no".',
        )
    counts = [
        f"{name} at {blank[name].sum():,}" for name in (*_SOIL, *_EQUIPMENT) if blank[name].any()
    ]
    if counts:
        assume(
            "transformer.priors_used",
            f"The transformer network's priors stand in for {', '.join(counts)} of {n:,} "
            "substations.",
        )
