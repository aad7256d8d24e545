import itertools
import math
import subprocess
import sys
from statistics import fmean

import pytest

import adaptive_runtime as ar
from adaptive_runtime._core.core import Core
from adaptive_runtime._replay.virtual import Draw
from adaptive_runtime._types.evidence import Evidence

MEANS = {"c": 3.0, "a": 1.0, "b": 1.6, "d": 40.0}


def favourite(host):
    return host.completed.most_common(1)[0][0]


def product_grid(**effects):
    variants = ar.grid(**{name: [f"{name}{i}" for i in range(len(e))] for name, e in effects.items()})
    costs = map(math.prod, itertools.product(*effects.values()))
    return variants, {variant.name: cost for variant, cost in zip(variants, costs, strict=True)}


def test_it_minimises_the_mean_and_not_the_median(bench):
    def draw(bench, name):
        return Draw(1.0 if name == "steady" else 30.0 if bench.rng.random() < 0.1 else 0.2)

    for seed in range(5):
        assert favourite(bench({"steady": 1, "spiky": 3.2}, draw=draw, seed=seed).play(500)) == "steady"


@pytest.mark.parametrize("probes", [False, True])
def test_a_lucky_first_run_does_not_decide_when_half_the_runs_end_at_once(bench, probes):
    def draw(bench, name):
        return Draw(0.001 if bench.rng.random() < 0.5 else 2 * bench.means[name] * bench.noise(0.2))

    means = {"a": 1, "b": 2, "c": 3, "d": 5}
    winners = [favourite(bench(means, draw=draw, seed=seed, probes=probes).play(300)) for seed in range(12)]

    assert winners == ["a"] * 12


def test_a_timeout_is_a_lower_bound(bench):
    # At face value the first averages 0.76, against 0.85.
    def draw(bench, name):
        if name == "steady":
            return Draw(0.85 * bench.noise(0.03))
        seconds = bench.rng.lognormvariate(0, 1.2)
        return Draw(seconds) if seconds < 1 else Draw(1.0, "timeout")

    for seed in range(5):
        assert (
            favourite(bench({"often stopped": 2, "steady": 0.85}, draw=draw, seed=seed).play(300)) == "steady"
        )


def test_it_explores_less_when_little_remains(bench):
    means = {f"v{i}": 1 + (7 * i % 20) / 2 for i in range(20)}

    assert len(bench(means).play(8).completed) < 7
    assert len(bench(means).play(2_000).completed) == 20


def test_a_slow_variant_in_flight_is_not_started_again(bench):
    assert bench({"quick": 1, "glacial": 500}, workers=2).play(300).completed["glacial"] == 1


def test_a_choice_that_is_never_told_does_not_bar_its_variant_for_ever(bench):
    played = bench({"lost": 1, "other": 2})
    played.core.impose("problem", "lost")

    assert favourite(played.play(6_000)) == "lost"


def test_probes_spare_it_the_full_cost_of_slow_variants(bench):
    def overhead(probes):
        played = bench({"a": 1, "b": 1.5, "c": 20, "d": 40, "e": 60}, probes=probes)
        played.core.observe(ar.Run("problem", "b", 1, 1.5), chosen=False)
        return played.overhead(500)

    assert overhead(probes=True) < 0.04 < 0.1 < overhead(probes=False)


def test_it_does_not_probe_for_the_last_few_replications(bench):
    played = bench(MEANS, probes=True)
    played.play(2)

    assert not any(run.probe for run in played.runs)


def test_under_same_result_it_caps_with_growing_caps_and_never_probes(bench):
    stopped = 0
    for seed in range(5):
        played = bench(MEANS, same_result=True, probes=True, seed=seed)

        assert played.play(300).completed.total() == 300
        assert not any(run.probe for run in played.runs)
        caps = [run.seconds for run in played.runs[:20] if run.variant == "d" and run.status == "timeout"]
        assert caps == sorted(caps)
        stopped += len(caps)
    assert stopped


def test_no_cap_is_given_when_the_cost_is_not_wall_time():
    core = Core(ar.grid(n=range(4)), evidence=Evidence("memory"), probes=True, same_result=True, seed=1)
    for _ in range(30):
        decision = core.choose("p")
        core.observe(
            ar.Run("p", decision.variant.name, 1, 1.0, peak_memory=1 + 99 * decision.variant.options["n"])
        )

        assert (decision.probe, decision.cap) == (False, None)


def with_setup(bench, name):
    return Draw(bench.means[name] * bench.noise(0.05), setup_seconds=100.0 * (name == "compiled"))


@pytest.mark.parametrize("probes", [False, True])
def test_a_variant_with_a_long_setup_wins_when_enough_remains(bench, probes):
    for seed in range(4):
        played = bench({"compiled": 0.1, "plain": 1}, draw=with_setup, probes=probes, workers=2, seed=seed)

        assert favourite(played.play(1_000)) == "compiled"


def test_a_setup_that_the_history_shows_cannot_pay_is_not_paid_again(bench):
    earlier = bench({"compiled": 0.1, "plain": 1}, draw=with_setup)
    earlier.play(1_000)

    def restarted():
        return bench(earlier.means, draw=with_setup, evidence=Evidence(packed=earlier.core.evidence.pack()))

    assert restarted().play(50).completed == {"plain": 50}
    assert favourite(restarted().play(200)) == "compiled"


def test_a_probe_stops_a_setup_that_cannot_pay(bench):
    played = bench({"compiled": 0.1, "plain": 1}, draw=with_setup, probes=True)
    played.core.observe(ar.Run("problem", "plain", 1, 1.0), chosen=False)
    played.play(40)

    [run] = [run for run in played.runs if run.variant == "compiled"]
    assert (run.status, run.seconds) == ("timeout", 0)
    assert run.setup_seconds < 25


def test_a_setup_that_is_paid_for_every_run_counts_as_a_cost(bench):
    played = bench({"compiled": 0.1, "plain": 1}, draw=with_setup)

    assert sum(played.play(1).completed["plain"] for _ in range(20)) >= 17


@pytest.mark.parametrize(("compiling", "replications"), [(30, 400), (100, 600), (500, 3_000)])
@pytest.mark.parametrize("horizon_is_known", [True, False])
def test_a_variant_that_compiles_unannounced_in_its_first_call_wins(
    compiling, replications, horizon_is_known
):
    runtime = ar.Runtime(["plain", "jit"], seed=1, horizon=replications if horizon_is_known else None)
    chosen = []
    for _ in range(replications):
        choice = runtime.ask()
        runtime.tell(choice, 1 if choice.variant == "plain" else 0.1 if "jit" in chosen else compiling)
        chosen.append(choice.variant)

    assert runtime.standings()[0].variant == chosen[-1] == "jit"
    assert runtime.standings()[0].mean == pytest.approx(0.1)


@pytest.mark.parametrize("probes", [False, True])
def test_a_variant_wins_although_it_compiles_again_whenever_it_is_stopped(probes):
    core, is_warm = Core(ar.grid(kind=["plain", "jit"]), probes=probes, seed=1), False
    core.observe(ar.Run("p", "kind=plain", 1, 1.0, first_call=True), chosen=False)
    for left in range(400, 0, -1):
        decision = core.choose("p", remaining=left)
        is_jit = decision.variant.name == "kind=jit"
        seconds = (0.1 if is_warm else 50) if is_jit else 1
        stopped = seconds > (decision.cap or math.inf)
        ending = (decision.cap, "timeout") if stopped else (seconds, "ok")
        core.observe(ar.Run("p", decision.variant.name, 1, *ending, first_call=is_jit and not is_warm))
        is_warm = not stopped if is_jit else is_warm

    assert core.standings("p")[0].runs > 380
    assert core.standings("p").best == "kind=jit"


def test_options_let_it_cope_with_more_variants_than_replications(bench):
    steps = [1.5, 1, 1.2, 1.9]
    variants, means = product_grid(a=steps, b=steps, c=steps, d=steps)
    related = fmean(bench(means, variants=variants, seed=seed).overhead(120) for seed in range(4))
    unrelated = fmean(bench(means, seed=seed).overhead(120) for seed in range(4))

    assert related < 0.25
    assert related < unrelated / 2


def test_a_numeric_option_is_taken_to_act_smoothly(bench):
    variants = ar.grid(size=[2**power for power in range(60)])
    means = {variant.name: 1 + ((power - 41) / 20) ** 2 for power, variant in enumerate(variants)}
    played = bench(means, variants=variants, noise=0.02).play(100)

    assert means[favourite(played)] < 1.05
    assert len(played.completed) < 30


def test_it_moves_on_soon_after_the_winner_slows_down(bench):
    played = bench(MEANS, noise=0.2)
    played.play(3_000)
    played.means["a"] *= 3

    assert played.play(300).completed["b"] > 280
    assert played.core.standings("problem").best == "b"
    assert "the others kept theirs" in played.core.standings("problem").reason


def test_a_change_is_remembered_after_a_restart(bench):
    played = bench(MEANS)
    played.play(3_000)
    played.means["a"] *= 3
    played.play(400)
    restarted = bench(played.means, evidence=Evidence(packed=played.core.evidence.pack()))

    assert restarted.play(50).completed["b"] >= 48


def test_it_is_not_fooled_when_the_whole_machine_slows_down(bench):
    played = bench(MEANS, noise=0.2)
    played.play(500)
    played.means = {name: 3 * mean for name, mean in MEANS.items()}

    assert played.play(300).completed["a"] > 290
    assert [standing.variant for standing in played.core.standings("problem")] == ["a", "b", "c", "d"]


def test_it_finds_a_loser_that_has_become_the_winner(bench):
    played = bench({"a": 1, "b": 2, "c": 3})
    played.play(500)
    played.means["c"] = 0.4

    assert favourite(played.play(1_500)) == "c"


def test_plans_follow_the_allowed_variants():
    runtime = ar.Runtime(list(MEANS), seed=1)
    for index in range(200):
        choice = runtime.ask(allowed=["c", "b"] if index % 2 else None)
        runtime.tell(choice, MEANS[choice.variant])

    assert (runtime.ask().variant, runtime.ask(allowed=["c", "b"]).variant) == ("a", "b")


def test_the_reason_names_the_latest_choice():
    runtime = ar.Runtime(["a", "b"], seed=1, horizon=100, probes=True)
    runtime.tell(runtime.ask(), 1.0)
    probe = runtime.ask()

    assert f"a probe of {probe.variant}" in runtime.standings().choice_reason
    assert "99 replications to go" in runtime.standings().choice_reason


def test_asking_and_telling_never_import_scipy():
    script = (
        "import sys, adaptive_runtime as ar\n"
        "runtime = ar.Runtime(ar.grid(a=[1, 2], b=[1, 2]), probes=True)\n"
        "for i in range(60):\n"
        "    runtime.tell(runtime.ask(f'p{i % 3}', {'n': i % 3}), i, 'ok' if i % 4 else 'timeout')\n"
        "runtime.standings('p0')\n"
        "sys.exit('scipy' in sys.modules)"
    )

    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
