import dataclasses
import shutil
from pathlib import Path

import pytest

import adaptive_runtime as ar
from adaptive_runtime import studies

GRID = ar.grid(method=["direct", "next", "tau"], queue=["heap", "calendar"], rng=["pcg", "mt"])
CALENDARS = {variant.name for variant in GRID if variant.options["queue"] == "calendar"}


def runs(fails, problems=("small", "large"), seeds=3, variants=GRID):
    return [
        ar.Run(
            p, v.name, seed, 1.0, *["error"] * bool(fails(problem=p, seed=seed, **v.options)), error="boom"
        )
        for p in problems
        for v in variants
        for seed in range(seeds)
    ]


def found(table):
    return [(fault.culprit, fault.extent, fault.broken) for fault in studies.find_failures(table).faults]


def test_one_option_is_named_and_its_partners_are_cleared():
    [fault] = studies.find_failures(runs(lambda queue, **_: queue == "calendar")).faults

    assert (fault.culprit, fault.broken, fault.failures, fault.message) == (
        "queue=calendar",
        True,
        36,
        "boom",
    )
    assert fault.cleared == ["method=direct", "method=next", "method=tau", "rng=mt", "rng=pcg"]


def test_a_combination_is_named_beside_another_fault():
    table = runs(lambda method, queue, rng, **_: method == "tau" or (queue, rng) == ("heap", "mt"))

    assert found(table) == [("method=tau", "always", True), ("queue=heap,rng=mt", "always", True)]


def test_failures_alone_convict_what_they_have_in_common():
    names = ["a=1,b=1,c=1", "a=1,b=2,c=1", "a=2,b=1,c=1"]

    assert found([ar.Run("p", name, 1, 0.0, "error") for name in names]) == [("c=1", "always", True)]


def test_options_that_never_ran_apart_are_both_suspected_and_neither_convicted():
    together = [v for v in GRID if (v.options["queue"] == "heap") == (v.options["rng"] == "pcg")]

    [fault] = studies.find_failures(runs(lambda rng, **_: rng == "mt", variants=together)).faults

    assert ({fault.culprit, *fault.suspects}, fault.broken) == ({"queue=calendar", "rng=mt"}, False)


def test_a_fault_that_shows_on_some_problems_or_seeds_is_named_but_not_called_broken():
    assert found(runs(lambda problem, rng, **_: (problem, rng) == ("large", "mt"))) == [
        ("rng=mt", "on some problems", False)
    ]
    assert found(runs(lambda seed, rng, **_: (seed, rng) == (1, "mt"))) == [("rng=mt", "sometimes", False)]


def test_no_variant_is_blamed_for_a_problem_or_seed_on_which_all_fail():
    failures = studies.find_failures(runs(lambda problem, seed, **_: problem == "large" or seed == 0))

    assert (failures.faults, failures.blameless) == ([], {"small": 12, "large": 36})


def test_a_variant_without_options_is_its_own_culprit_and_a_timeout_is_no_failure():
    table = [
        ar.Run("p", n, s, 1.0, e)
        for s in range(3)
        for n, e in {"a": "ok", "b": "error", "c": "timeout"}.items()
    ]

    assert found(table) == [("b", "always", True)]


def test_grids_with_the_same_options_are_told_apart_by_their_names():
    names = [f"{family},shape={shape}" for family in ("old", "new") for shape in ("(1, 2)", "(3, 4)")]
    table = [ar.Run("p", n, seed, 1.0, "error" if "new" in n else "ok") for n in names for seed in range(2)]

    assert found(table) == [("new", "always", True)]


@pytest.fixture
def history(tmp_path):
    """A history in which every calendar queue has failed."""
    with ar.Runtime(GRID, history=tmp_path / "runs") as runtime:
        for variant in GRID:
            runtime.tell(
                runtime.ask("old", allowed=[variant.name]),
                1.0,
                "error" if variant.name in CALENDARS else "ok",
                error="boom",
            )
    return tmp_path / "runs"


def left_out(history, variants=GRID, problem="new"):
    with ar.Runtime(variants, history=history) as runtime:
        return {row.variant for row in runtime.standings(problem) if row.quarantined}


def test_a_runtime_never_chooses_or_races_what_is_marked_broken(history):
    assert not left_out(history)

    studies.find_failures(history, mark=True)

    with ar.Runtime(GRID, policy="random", history=history) as runtime:
        chosen = {runtime.ask("new").variant for _ in range(200)}
        raced = {run.variant for run in runtime.race("new", allocator="uniform").finish().runs}
        with pytest.raises(ar.AllVariantsFailedError, match="queue=calendar is marked as broken"):
            runtime.ask("new", allowed=CALENDARS)
    assert chosen == {variant.name for variant in GRID} - CALENDARS
    assert not raced & CALENDARS


def test_the_supervisor_leaves_it_out_too(history):
    studies.find_failures(history, mark=True)
    variants = [dataclasses.replace(variant, run=lambda problem, seed: seed) for variant in GRID]

    report = ar.replicate(variants, "new", replications=60, workers=0, history=history, policy="random")

    assert {run.variant for run in report.runs} == {variant.name for variant in GRID} - CALENDARS


def test_a_new_version_is_untested_again(history):
    studies.find_failures(history, mark=True)
    mended = min(CALENDARS)

    variants = [dataclasses.replace(v, version="2") if v.name == mended else v for v in GRID]

    assert left_out(history, variants) == CALENDARS - {mended}


def test_a_relative_that_never_ran_follows_the_versions_of_those_that_did(tmp_path):
    def commands(program):
        return [dataclasses.replace(variant, version=f"{program} {variant.name}") for variant in GRID]

    studies.LifeCycle(tmp_path, commands("sim")[:4]).mark("queue=calendar", "broken")

    assert left_out(tmp_path, commands("sim")) == CALENDARS
    assert not left_out(tmp_path, commands("sim2"))


def test_reinstating_forgives_past_failures_even_where_they_happened(history, cli):
    assert "--mark" in cli("failures", history).err
    assert cli("failures", history, "--mark", "--json").json["broken"] == ["queue=calendar"]

    assert cli("failures", history, "--reinstate", "queue=calendar", "--mark", "--json").json["faults"] == []
    assert not left_out(history, problem="old")


def test_a_runtime_reinstates_one_variant_for_good(history):
    studies.find_failures(history, mark=True)

    with ar.Runtime(GRID, history=history) as runtime:
        runtime.reinstate(min(CALENDARS))

    assert left_out(history) == CALENDARS - {min(CALENDARS)}


def test_a_variant_is_no_better_than_the_worst_of_its_options(history, cli):
    cycle = studies.LifeCycle(history)
    for option in ("method=direct", "queue=heap"):
        cycle.mark(option, "stable")
    assert (
        cli("failures", history, "--set", "rng=pcg", "tested", "--set", "method=tau", "development").code == 0
    )

    assert [variant.name for variant in cycle.usable("tested")] == ["method=direct,queue=heap,rng=pcg"]
    assert cycle.states["method=direct,queue=heap,rng=mt"] == "untested"
    assert left_out(history) == {variant.name for variant in GRID if "tau" in variant.name}


def test_marks_of_the_first_format_still_hold(tmp_path):
    shutil.copy(Path(__file__).with_name("format-1.marks"), tmp_path)

    assert left_out(tmp_path) == CALENDARS


def test_slips_are_named(history):
    with pytest.raises(ar.InputError, match="Did you mean 'queue=calendar'"):
        studies.LifeCycle(history).reinstate("queue=calender")
    with pytest.raises(ar.InputError, match="Unknown state 'fine'"):
        studies.LifeCycle(history).mark("rng=mt", "fine")
    with pytest.raises(ar.InputError, match="not a history"):
        studies.find_failures(runs(lambda **_: False), mark=True)


def test_a_mark_follows_the_version_of_its_own_option(tmp_path):
    space = {"queue": ["heap", "calendar"], "rng": ["pcg", "lcg"]}
    studies.LifeCycle(tmp_path, studies.variant_space(space)).mark("queue=calendar", "broken")

    def broken(versions):
        states = studies.LifeCycle(tmp_path, studies.variant_space(space, versions=versions)).states
        return list(states.values()).count("broken")

    assert broken({"rng=lcg": "2 beta"}) == 2
    assert broken({"queue=calendar,rng=lcg": "2"}) == 1
    assert broken({"rng=lcg": "2", "queue=calendar": "2"}) == 0
