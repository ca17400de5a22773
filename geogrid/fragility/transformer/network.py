"""Questions to the transformer network: forward, backward, and what matters most."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from geogrid.errors import InputError
from geogrid.fragility.attributes import Attributes
from geogrid.fragility.transformer.evidence import read_states
from geogrid.fragility.transformer.inference import joint
from geogrid.fragility.transformer.source import SCORES
from geogrid.fragility.transformer.tables import Table, as_frame, standard_nodes, with_user_table


class TransformerNetwork:
    """The Bayesian network of Siraj (2013), solved exactly.

    Evidence is given by node, as a state's name or as a number in the node's unit; None is
    unknown. The inputs are magnitude, distance_km, vs30 (m/s or a site class), d50_mm, qc_mpa,
    sigma_total_kpa, voltage (kV), slack_mm, b_over_h and anchorage. They lead to pga (g),
    sigma_effective_kpa, liquefaction, required_slack_mm, conductor, rocking, foundation, class1,
    class2 and damage.

    Parameters
    ----------
    tables
        Replacements, by node: DataFrames or files laid out as `table` returns them.

    Examples
    --------
    >>> network = TransformerNetwork()
    >>> network.posterior("liquefaction", damage="high", pga=0.25)["yes"] > 0.5
    True
    """

    def __init__(self, tables: Mapping[str, Table] | None = None) -> None:
        self.nodes = dict(standard_nodes())
        for name, table in (tables or {}).items():
            self._require(name)
            self.nodes[name] = with_user_table(self.nodes, name, table)

    def table(self, node: str) -> pd.DataFrame:
        """A node's conditional probability table.

        Parameters
        ----------
        node
            The name of the node.

        Returns
        -------
        pandas.DataFrame
            A column for each parent, one for the node, and `probability`.

        Examples
        --------
        >>> TransformerNetwork().table("anchorage")
            anchorage  probability
        0    anchored          0.5
        1  unanchored          0.5
        """
        self._require(node)
        return as_frame(self.nodes, node)

    def posterior(self, node: str, /, **evidence: Any) -> dict[str, float]:
        """The probability of each state of a node, given evidence on any of the others.

        Parameters
        ----------
        node
            The name of the node.
        **evidence
            What is known, by node, as listed under `TransformerNetwork`.

        Returns
        -------
        dict[str, float]
            The probabilities by state. They sum to 1.

        Examples
        --------
        A PGA of 0.25 g lies in the range of the state M, from 0.2 to 0.3 g.

        >>> TransformerNetwork().posterior("pga", pga=0.25)["M"]
        1.0
        """
        self._require(node)
        p = self.joint([node], evidence)
        return dict(zip(self.nodes[node].states, p.tolist(), strict=True))

    def sensitivity(self, /, **evidence: Any) -> pd.DataFrame:
        """How much knowing each input would reduce the variance of the damage.

        Low, medium and high damage count as 0, 0.5 and 1.

        Parameters
        ----------
        **evidence
            What is known, by node, as listed under `TransformerNetwork`.

        Returns
        -------
        pandas.DataFrame
            A row for each unknown input, the most influential first. `variance_reduction` is
            ``Var(E[damage | input])``, and `share` is its fraction of the sum over the rows.

        Examples
        --------
        >>> TransformerNetwork().sensitivity().index[0]
        'distance_km'
        """
        reductions = {}
        for name, node in self.nodes.items():
            if not node.parents and evidence.get(name) is None:
                p = self.joint([name, "damage"], evidence)
                p = p[p.sum(axis=1) > 0]
                weight, mean = p.sum(axis=1), (p @ SCORES).sum()
                reductions[name] = weight @ (p @ SCORES / weight - mean) ** 2
        # An input that the evidence cuts off from the damage is left with rounding error.
        ranked = pd.Series(reductions, dtype=float).round(15).sort_values(ascending=False)
        table = pd.DataFrame({"variance_reduction": ranked, "share": ranked / ranked.sum()})
        return table.rename_axis("input")

    def joint(self, nodes: Sequence[str], evidence: Mapping[str, Any]) -> np.ndarray:
        """The joint distribution of some nodes, given evidence.

        Parameters
        ----------
        nodes
            The names of the nodes.
        evidence
            What is known, by node, as listed under `TransformerNetwork`.

        Returns
        -------
        numpy.ndarray
            Probabilities that sum to 1, with an axis for each node's states.

        Examples
        --------
        There are two kinds of anchorage and three voltages, all equally likely beforehand.

        >>> TransformerNetwork().joint(["anchorage", "voltage"], {"voltage": 500}).round(3).tolist()
        [[0.0, 0.0, 0.5], [0.0, 0.0, 0.5]]
        """
        given = {name: value for name, value in evidence.items() if value is not None}
        for name in evidence:
            self._require(name)
        (p,) = joint(self.nodes, nodes, read_states(Attributes(given=given), given))
        if not p.any():
            raise InputError(
                "the network's tables rule out this evidence: "
                + ", ".join(f"{name} = {value}" for name, value in given.items()),
                remedy="Leave out the part that contradicts the rest.",
            )
        return p / p.sum()

    def _require(self, name: str) -> None:
        if name not in self.nodes:
            near = [n for n in self.nodes if n.startswith(name.lower())]
            near = near or get_close_matches(name.lower(), self.nodes, n=1)
            raise InputError(
                f"the transformer network has no node {name!r}",
                remedy=f"Did you mean {near[0]!r}?" if near else f"Use {', '.join(self.nodes)}.",
            )


def transformer_damage(**evidence: Any) -> dict[str, float]:
    """The probabilities of damage to a transformer, from the standard `TransformerNetwork`.

    Parameters
    ----------
    **evidence
        What is known, by node, as listed under `TransformerNetwork`. For example, `pga` is in g,
        `voltage` in kV and `slack_mm` in mm.

    Returns
    -------
    dict[str, float]
        The probabilities of low, medium and high damage.

    Examples
    --------
    >>> damage = transformer_damage(rocking="rest", liquefaction="yes", conductor="unlikely")
    >>> round(damage["high"], 5)
    0.63339
    """
    return TransformerNetwork().posterior("damage", **evidence)
