import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import adaptive_runtime as ar
from adaptive_runtime._core import core as core_module
from adaptive_runtime._core.core import Core
from adaptive_runtime._types import evidence as evidence_module
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime.policies.bandits import Pick, policy_names

VARIANTS = [ar.Variant("a"), ar.Variant("b")]


def told(endings, core=None, variant="a", problem="p"):
    """A core told a run for each letter: o is ok, e an error, x an excused one and i interrupted."""
    core = core or Core(VARIANTS, seed=1)
    for letter in endings:
        status = {"o": "ok", "i": "interrupted"}.get(letter, "error")
        run = ar.Run(problem, variant, 1, 1.0, status, error=f"{variant} broke", excused=letter == "x")
        core.observe(run, chosen=False)
    return core


def restarted(core, variants=VARIANTS):
    return Core(variants, evidence=Evidence(packed=core.evidence.pack()), seed=1)


@pytest.mark.parametrize(
    ("endings", "cause"),
    [
        ("e", "never succeeded: a broke"),
        ("o" * 50 + "eee", "3 times in a row"),
        ("oooooe" * 3, "3 of 18 runs"),
    ],
)
def test_a_failing_variant_is_quarantined_for_that_problem_alone(endings, cause):
    core = told(endings)

    assert cause in core.quarantined("p")["a"]
    assert {core.choose("p").variant.name for _ in range(5)} == {"b"}
    assert core.quarantined("other") == {}


@pytest.mark.parametrize("endings", ["oe", "o" * 50 + "eeoee", "xxxx", "iiii"])
def test_rare_failures_and_those_that_are_nobodys_fault_are_borne(endings):
    assert told(endings).quarantined("p") == {}


def test_when_all_have_failed_the_error_gives_each_cause():
    with pytest.raises(ar.AllVariantsFailedError, match=r"(?s)'p'.*a broke.*b broke"):
        told("e", told("e"), "b").choose("p")


def test_an_inherited_quarantine_holds_until_no_other_variant_is_left():
    core = restarted(told("e"))
    assert "a" in core.quarantined("p")

    assert told("e", core, "b").choose("p").variant.name == "a"
    with pytest.raises(ar.AllVariantsFailedError):
        told("e", core).choose("p")


def test_a_new_version_starts_clean():
    assert restarted(told("e"), [ar.Variant("a", version="2")]).quarantined("p") == {}


def test_the_callers_quarantine_is_lifted_only_by_the_caller():
    core = told("o")
    core.quarantine("p", "a", "its results are wrong")
    with pytest.raises(ar.AllVariantsFailedError, match="its results are wrong"):
        told("oo", core).choose("p", allowed=["a"])

    core.reinstate("a", "p")
    assert core.choose("p", allowed=["a"]).variant.name == "a"


def test_reinstating_everywhere_forgives_past_failures_and_no_later_ones():
    core = restarted(told("e", told("e"), problem="q"))
    core.reinstate("a")

    assert core.quarantined("p") == {}
    assert list(told("e", core, problem="q").quarantined("q")) == ["a"]


def test_history_follows_the_names_when_variants_change():
    core = restarted(told("ooo", told("o"), "b"), [ar.Variant("new"), ar.Variant("b")])

    assert [(row.variant, row.runs) for row in core.standings("p")] == [("b", 3), ("new", 0)]


def test_a_withdrawn_choice_is_no_longer_in_flight():
    core = Core(VARIANTS, "intestim")
    core.withdraw("p", core.choose("p").variant.name)

    assert core.choose("p").variant.name == "a"


def test_the_horizon_counts_down_by_replications_started():
    seen = []

    class Watching:
        def choose(self, arms):
            seen.append(arms.remaining)
            return 0

    core = Core(VARIANTS, Watching(), horizon=3)
    for ending in ({"status": "ok"}, {"probe": True}, {"status": "interrupted"}):
        core.choose("p")
        core.observe(ar.Run("p", "a", 1, 1.0, **ending))
    for _ in range(3):
        core.choose("p")

    assert seen == [3, 2, 2, 2, 1, None]


@pytest.mark.parametrize(
    ("pick", "settings", "message"),
    [
        (7, {}, "one of `arms.eligible`"),
        (-1, {}, "one of `arms.eligible`"),
        ("a", {}, "one of `arms.eligible`"),
        (Pick(0, cap=1.0), {"probes": True}, "may_cap"),
        (Pick(0, probe=True, cap=1.0), {}, "may_probe"),
        (Pick(0, probe=True), {"probes": True}, "above zero"),
    ],
)
def test_a_policy_cannot_break_the_hosts_terms(pick, settings, message):
    class Fixed:
        def choose(self, arms):
            return pick

    with pytest.raises(ar.InputError, match=message):
        Core(VARIANTS, Fixed(), **settings).choose("p")


@pytest.mark.parametrize(
    ("allowed", "message"), [([], "is empty"), (["c"], "Unknown variant"), (3, "Give a list")]
)
def test_a_bad_list_of_allowed_variants_is_refused(allowed, message):
    with pytest.raises(ar.InputError, match=message):
        Core(VARIANTS).choose("p", allowed=allowed)


def test_caches_stay_bounded_and_dropping_them_loses_nothing(monkeypatch):
    monkeypatch.setattr(core_module, "_MAX_CACHED_PROBLEMS", 4)
    monkeypatch.setattr(evidence_module, "MAX_UNPACKED_PROBLEMS", 2)
    core = Core(VARIANTS, seed=1)
    core.quarantine("p0", "a", "asked")
    for index in range(240):
        problem = f"p{index % (3 if index < 60 else 12)}"
        name = core.choose(problem).variant.name
        core.observe(ar.Run(problem, name, 1, {"a": 1.0, "b": 2.0}[name]))

    assert len(core._cached) == 4
    assert sum(row.runs for index in range(12) for row in core.standings(f"p{index}")) == 240
    assert [core.choose(problem).variant.name for problem in ("p0", "p1")] == ["b", "a"]


SECONDS = st.sampled_from([0.0, 5e-324, 1e-300, 1e-9, 1.0, 1.0, 2.0, 1e9, 1.7e308])
ENDINGS = st.tuples(
    SECONDS, st.sampled_from(["ok", "ok", "timeout"]), SECONDS, st.booleans(), st.integers(1, 12)
)


@pytest.mark.filterwarnings("error")
@given(st.lists(ENDINGS, max_size=12), st.sampled_from(["auto"] * 20 + policy_names()), st.booleans())
def test_any_finite_times_give_sound_decisions_and_standings(endings, policy, same_result):
    core = Core(ar.grid(x=[1, 2], y=[1, 2]), policy, probes=True, same_result=same_result, seed=1)
    for problem in ("p", "q"):
        for seconds, status, setup, first_call, repeats in endings:
            for _ in range(repeats):
                name = core.choose(problem, {"size": len(endings)}).variant.name
                core.observe(
                    ar.Run(problem, name, 1, seconds, status, setup_seconds=setup, first_call=first_call)
                )
        standings = core.standings(problem)

        assert 0 <= standings.confidence <= 1
        for row in standings:
            assert row.mean is None or 0 <= row.low <= row.mean <= (row.high or math.inf)
            assert math.isfinite(row.mean or 0)
