import numpy as np
import pandas as pd
import pytest
from diagnosed import assumption, only_warning, warns
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from geogrid.diagnostics import collect_diagnostics
from geogrid.errors import InputError
from geogrid.fragility import (
    MarkovChain,
    ResponseSurface,
    TransformerNetwork,
    catalogue,
    transformer_damage,
)
from geogrid.fragility.attributes import Attributes
from geogrid.fragility.transformer import physics

MIDDLES = [0.05, 0.125, 0.175, 0.25, 0.35, 0.5, 0.7, 0.9]


@pytest.fixture(scope="module")
def network():
    return TransformerNetwork()


@pytest.fixture(scope="module")
def peer(network):
    """pyAgrum's posteriors, on the same tables."""
    gum = pytest.importorskip("pyagrum")
    net = gum.BayesNet()
    for name, node in network.nodes.items():
        net.add(gum.LabelizedVariable(name, "", [f"s{k}" for k in range(len(node.states))]))
        # pyAgrum's arrays have the parent that was added last on their first axis.
        for parent in reversed(node.parents):
            net.addArc(parent, name)
        net.cpt(name)[:] = np.array(node.table)

    def posterior(node, **evidence):
        engine = gum.LazyPropagation(net)
        engine.setEvidence({k: network.nodes[k].states.index(v) for k, v in evidence.items()})
        return engine.posterior(node).toarray()

    return posterior


@pytest.mark.parametrize(
    ("rocking", "liquefaction", "conductor", "expected"),
    [
        ("rest", "no", "unlikely", (0.96315, 0.01944, 0.01742)),
        ("rest", "yes", "unlikely", (0.29855, 0.06806, 0.63339)),
        ("rock", "yes", "very likely", (0.00126, 0.01527, 0.98347)),
    ],
)
def test_check_values_from_the_published_tables(rocking, liquefaction, conductor, expected):
    damage = transformer_damage(rocking=rocking, liquefaction=liquefaction, conductor=conductor)
    assert list(damage) == ["low", "medium", "high"]
    assert list(damage.values()) == pytest.approx(expected, abs=5.1e-6)


def test_forward_and_backward_questions_match_pyagrum(network, peer):
    rng = np.random.default_rng(0)
    for _ in range(40):
        drawn = {}
        for name, node in network.nodes.items():
            p = node.table[tuple(drawn[parent] for parent in node.parents)]
            drawn[name] = rng.choice(len(p), p=p)
        asked, *seen = map(str, rng.permutation(list(drawn))[: rng.integers(1, 9)])
        evidence = {name: network.nodes[name].states[drawn[name]] for name in seen}
        ours = list(network.posterior(asked, **evidence).values())
        assert ours == pytest.approx(peer(asked, **evidence), abs=1e-10)


def test_sensitivity_is_the_variance_of_the_conditional_mean(network, peer):
    table = network.sensitivity(magnitude=7)
    assert "magnitude" not in table.index and table["share"].sum() == pytest.approx(1)
    for name in ("distance_km", "qc_mpa", "anchorage"):
        states = network.nodes[name].states
        means = np.array(
            [peer("damage", magnitude="7", **{name: s})[1:] @ [0.5, 1] for s in states]
        )
        prior = peer(name)
        expected = prior @ means**2 - (prior @ means) ** 2
        assert table.loc[name, "variance_reduction"] == pytest.approx(expected, rel=1e-6)


def test_distance_matters_most_as_in_the_source(network):
    assert network.sensitivity().index[0] == "distance_km"


def test_numbers_fall_into_their_states(network):
    numbers = {"pga": 0.3, "qc_mpa": 2, "voltage": 380, "slack_mm": 320, "anchorage": False}
    states = {"pga": "H", "qc_mpa": "l", "voltage": "500", "slack_mm": "M"}
    expected = network.posterior("damage", **states, anchorage="unanchored", d50_mm=None)
    assert network.posterior("damage", **numbers) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ({"liquifaction": "yes"}, "Did you mean 'liquefaction'"),
        ({"rocking": "wobble"}, "rest, slide, rock"),
        ({"pga": -0.1}, "not negative"),
        ({"slack_mm": 100}, "needs a `voltage`"),
        ({"sigma_total_kpa": 60, "sigma_effective_kpa": 90}, "cannot exceed"),
        ({"pga": 0.05, "anchorage": "anchored", "rocking": "rock"}, "rule out"),
    ],
)
def test_unusable_evidence_is_refused(evidence, message):
    with pytest.raises(InputError, match=message):
        transformer_damage(**evidence)


def test_a_number_in_another_unit_is_warned_of():
    with warns("transformer.evidence_out_of_range", "qc_mpa = 4000"):
        transformer_damage(qc_mpa=4000)


def test_the_tables_are_the_published_ones(network, shared):
    for name, file in {
        "foundation": "table_3_13_foundation",
        "class1": "table_3_14_class1",
        "class2": "table_3_15_class2",
        "damage": "table_3_16_damage",
        "conductor": "appendix_B_conductor",
        "rocking": "appendix_C_rocking_anchored",
    }.items():
        printed = pd.read_csv(shared / f"reference/siraj2013/{file}.csv")
        ours = network.table(name)
        if name == "rocking":
            printed = printed.drop(columns=["p_printed_percent", "note"])
            ours = ours[ours.pop("anchorage") == "anchored"]
        expected = {tuple(map(str, row[:-1])): row[-1] / 100 for row in printed.to_numpy()}
        assert {tuple(row[:-1]): row[-1] for row in ours.to_numpy()} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("magnitude", "distance", "soil", "state"),
    [
        (5.5, 2, "A", "VL"),
        (6, 2, "E", "VH"),
        (5.5, 20, "A", "EL"),
        (6, 20, "E", "L"),
        (7.5, 60, "A", "EL"),
    ],
)
def test_the_likeliest_pga_is_that_of_table_3_2(network, magnitude, distance, soil, state):
    found = network.posterior("pga", magnitude=magnitude, distance_km=distance, vs30=soil)
    assert found[state] == pytest.approx(0.99)


def test_liquefaction_by_hand():
    # Clean sand at one atmosphere, with qc1Ncs = 100: the deterministic CRR is 0.137, and lies one
    # standard deviation (0.2) below the median. At 7.8 m, rd is 0.926.
    pga = 0.137 / (0.65 * 1.424 * 0.926)
    p = physics.liquefaction_probability(pga, 10_132.5, 0, 1.424 * 101.325, 101.325)
    assert p == pytest.approx(norm.cdf(-1), abs=0.005)


@pytest.mark.parametrize(
    ("layer", "expected"),
    [
        ((0.12, 3000, 35, 60, 40), 0.01305),
        ((0.2, 8000, 5, 150, 90), 0.93360),
        ((0.15, 5000, 15, 260, 160), 0.78695),
        ((0.45, 12000, 10, 90, 55), 0.38353),
        ((0.1, 1500, 20, 35, 25), 0.04792),
    ],
)
def test_liquefaction_matches_liquepy(layer, expected):
    # From the CSR and CRR (c_0 = 2.6) of liquepy 0.6.34, as Phi(ln(CSR / CRR) / 0.2).
    assert physics.liquefaction_probability(*layer) == pytest.approx(expected, abs=1e-5)


def test_the_derived_tables_follow_the_physics(network):
    for node in network.nodes.values():
        assert node.table.min() >= 0 and np.allclose(node.table.sum(axis=-1), 1)
    liquefies = network.nodes["liquefaction"].table[..., 0]
    assert (np.diff(liquefies, axis=0) >= 0).all() and (np.diff(liquefies, axis=2) <= 0).all()
    needed = network.nodes["required_slack_mm"].table @ np.arange(5)
    assert (np.diff(needed, axis=0) >= 0).all()

    def free(pga, ratio):
        return network.posterior("rocking", anchorage="unanchored", pga=pga, b_over_h=ratio)

    assert free(0.17, 0.51)["rest"] > 0.99
    assert free(0.9, 0.69)["slide"] > 0.9
    # Two lognormal thresholds: the block rocks if B/H is the lower.
    lower = norm.cdf(np.log(0.45 / 0.34) / (0.2 * 2**0.5))
    assert free(0.9, 0.34)["rock"] == pytest.approx(lower, abs=1e-3)


def test_a_table_is_replaced_in_whole_or_in_part(network, tmp_path):
    (tmp_path / "foundation.csv").write_text(
        "Rocking;Liquefaction;Foundation;Probability\nrest;yes;unlikely;99\nrest;yes;likely;1\n"
    )
    changed = TransformerNetwork({"foundation": tmp_path / "foundation.csv"})
    known = {"rocking": "rest", "conductor": "unlikely"}
    assert changed.posterior("damage", liquefaction="yes", **known) == pytest.approx(
        network.posterior("damage", liquefaction="no", **known)
    )
    same = TransformerNetwork({name: network.table(name) for name in network.nodes})
    assert same.posterior("damage") == pytest.approx(network.posterior("damage"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("anchored", 0.5)], "do not sum to 1"),
        ([("anchored", 0.5), ("anchored", 0.5)], "given twice"),
        ([("anchored", 1), ("unanchored", None)], "blank or negative"),
        ([("bolted", 1)], "no state 'bolted'"),
    ],
)
def test_a_faulty_table_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        TransformerNetwork({"anchorage": pd.DataFrame(rows, columns=["anchorage", "probability"])})


@settings(max_examples=30)
@given(st.floats(0, 0.9), st.floats(0, 0.9), st.integers(0, 60))
def test_the_chain_is_a_power_of_its_matrix(a, b, steps):
    matrix = np.array([[1 - a, a, 0], [0, 1 - b, b], [0, 0, 1]])
    found = MarkovChain(a, b, 0.01).damage(steps * 0.01)
    assert list(found.values()) == pytest.approx(np.linalg.matrix_power(matrix, steps)[0], abs=1e-9)


def test_the_published_surrogates():
    site = {"magnitude": 7, "distance_km": 10, "vs30": 250, "sigma_total_kpa": 100, "slack_mm": 500}
    assert ResponseSurface.published("anchored").damage(**site) == pytest.approx(0.59268, abs=5e-6)
    assert ResponseSurface.published("unanchored").damage(**site) == pytest.approx(
        0.63385, abs=5e-6
    )
    chain = MarkovChain.published("anchored", step_g=0.01)
    assert chain.damage(0.02)["high"] == pytest.approx(0.011 * 0.044)
    with warns("transformer.surface_out_of_range", "magnitude"):
        assert ResponseSurface.published("anchored").damage(**site | {"magnitude": 2}) == 0


def test_refitted_surrogates_come_nearer_to_the_network_than_the_published_ones(network):
    def error(chain):
        wanted = [network.posterior("damage", pga=x, anchorage="anchored") for x in MIDDLES]
        return np.sqrt(
            ((pd.DataFrame(chain.damage(MIDDLES)) - pd.DataFrame(wanted)) ** 2).mean(axis=None)
        )

    chain = MarkovChain.refit(anchorage="anchored")
    assert error(chain) == pytest.approx(chain.rms)
    assert chain.rms < error(MarkovChain.published("anchored", step_g=0.0063))

    rng = np.random.default_rng(0)
    surfaces = ResponseSurface.refit(anchorage="anchored"), ResponseSurface.published("anchored")
    misses = []
    for _ in range(20):
        site = {
            "magnitude": rng.choice([5.5, 6.5, 7.5]),
            "distance_km": rng.choice([2.5, 10, 20, 40, 67.5]),
            "vs30": rng.choice([150, 520, 1890]),
            "sigma_total_kpa": rng.choice([25, 85, 225]),
            "slack_mm": rng.choice([75, 375, 850]),
        }
        p = network.posterior("damage", **site, voltage=500, anchorage="anchored")
        misses.append([each.damage(**site) - p["medium"] / 2 - p["high"] for each in surfaces])
    refitted, published = np.sqrt(np.mean(np.square(misses), axis=0))
    assert refitted < min(0.1, published)


def curves(**columns):
    with collect_diagnostics() as diagnostics:
        found = catalogue()["siraj2013-transformer"].curves(Attributes(pd.DataFrame(columns)))
    return found, diagnostics


def test_each_substation_has_the_curve_of_its_own_columns(peer):
    found, diagnostics = curves(
        anchorage=["Yes", "no", None],
        qc_mpa=[2, None, None],
        liquefaction=[None, "no", None],
        voltage=[154, 380, None],
        slack_mm=[120, None, None],
    )
    evidence = [
        {"anchorage": "anchored", "qc_mpa": "L", "voltage": "138", "slack_mm": "M"},
        {"anchorage": "unanchored", "liquefaction": "no", "voltage": "500"},
        {},
    ]
    for pga, state in ((0.125, "VL"), (0.5, "VH")):
        expected = np.array([peer("damage", pga=state, **each) for each in evidence])
        assert found["high"].probability(np.full(3, pga)) == pytest.approx(expected[:, 2])
        assert found["medium"].probability(np.full(3, pga)) == pytest.approx(1 - expected[:, 0])
    assert not found["high"].probability(np.full(3, 0.01)).any()
    assert "1 of 3" in only_warning(diagnostics, "transformer.soil_unknown")
    assert "anchorage at 1" in assumption(diagnostics, "transformer.priors_used")


def test_ground_that_can_liquefy_does_not_do_so_in_the_weakest_shaking():
    found, _ = curves(liquefaction=["yes", None], qc_mpa=[4, 4])
    prone, unknown = found["high"].probability(np.full(2, 0.05))
    assert prone == unknown < 0.05


def test_many_substations_get_the_same_curves_together_as_alone():
    rng = np.random.default_rng(0)
    columns = {
        "qc_mpa": rng.uniform(0, 15, 1500),
        "d50_mm": rng.uniform(0, 0.4, 1500),
        "voltage": rng.choice([110, 220, 400], 1500),
        "slack_mm": rng.uniform(0, 250, 1500),
        "b_over_h": rng.uniform(0.32, 0.7, 1500),
    }
    together = curves(**columns)[0]["high"].probabilities
    for row in (0, 777, 1499):
        alone = curves(**{name: values[[row]] for name, values in columns.items()})[0]["high"]
        assert together[row] == pytest.approx(alone.probabilities[0])
