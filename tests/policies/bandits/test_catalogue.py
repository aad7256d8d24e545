import tomllib

import pytest

import adaptive_runtime as ar
from adaptive_runtime.policies import bandits
from adaptive_runtime.policies.bandits._catalogue import POLICIES, as_policy

PLUG_IN = """
class Nth:
    def __init__(self, place):
        self.place = place

    def choose(self, arms):
        return arms.eligible[self.place]
"""


@pytest.mark.parametrize(
    "given",
    [
        "epsilon-n-decreasing:c=1,d=0.25",
        " Epsilon_N_Decreasing : c = 1.0 , d = 25e-2 ",
        tomllib.loads('policy = {name = "epsilon-n-decreasing", c = 1, d = 0.25}')["policy"],
        bandits.EpsilonNDecreasing(1, 0.25),
    ],
)
def test_a_policy_can_be_named_in_every_way(given):
    assert as_policy(given) == bandits.EpsilonNDecreasing(c=1, d=0.25)


def test_every_public_policy_has_a_name():
    public = {getattr(bandits, name) for name in bandits.__all__}
    bases = {bandits.Policy, bandits.IndexPolicy, bandits.WeightedPolicy}

    assert {kind for kind in public - bases if hasattr(kind, "choose")} == set(POLICIES.built_in.values())
    assert len(POLICIES.built_in) == 21


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("intestin", "Did you mean 'intestim'"),
        ("os:system", "Write NAME=VALUE"),
        ("softmax:temperature=1", "Choose from: tau"),
        ("softmax:tau=hot", "tau is 'hot'"),
        ("softmax:tau=nan", "tau is nan"),
        ("softmax:tau=1,tau=2", "twice"),
        ("epsilon-greedy:epsilon=0,1", "Write NAME=VALUE"),
        ("epsilon-greedy:epsilon=2", "from 0 to 1"),
        ("sliding-window:window=1.5", "whole number"),
        ("auto:epsilon=1", "takes no parameters"),
        ({"epsilon": 0.1}, "has no name"),
        (bandits.Ucb1, r"Give an instance: Ucb1\(\)"),
        (None, "`choose` method"),
    ],
)
def test_a_bad_policy_is_refused_with_the_remedy(given, message):
    with pytest.raises(ar.InputError, match=message):
        ar.Runtime(["a", "b"], given)


def test_an_installed_package_plugs_a_policy_in(tmp_path, monkeypatch):
    (tmp_path / "nth_policy.py").write_text(PLUG_IN)
    (info := tmp_path / "nth_policy-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: nth-policy\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[adaptive_runtime.policies]\nnth = nth_policy:Nth\nbroken = nth_policy:Gone\n"
    )
    monkeypatch.syspath_prepend(tmp_path)

    assert "nth" in bandits.policy_names()
    assert ar.Runtime(["a", "b", "c"], "nth:place=1").ask().variant == "b"
    with pytest.raises(ar.InputError, match="missing a required argument: 'place'"):
        as_policy("nth")
    with pytest.raises(ar.InputError, match="could not be loaded from nth_policy:Gone"):
        as_policy("broken")
