import random
from collections import Counter

import adaptive_runtime as ar
from adaptive_runtime._types.evidence import Evidence

SMALL = {"dense": 1.0, "sparse": 4.0, "naive": 20.0}
LARGE = {"dense": 6.0, "sparse": 1.0, "naive": 30.0}


def history(problems, **fields):
    """`problems` has each problem's name, features and mean costs."""
    evidence = Evidence()
    for name, features, means in problems:
        for variant, mean in [*means.items()] * 3:
            evidence.add(ar.Run(name, variant, 1, mean, features=features, **fields))
    return Evidence(packed=evidence.pack())


def test_a_new_problem_starts_from_the_others_without_features(bench):
    others = [(f"p{i}", {}, {name: mean * (i + 1) for name, mean in SMALL.items()}) for i in range(4)]
    played = bench(SMALL, evidence=history(others))

    assert played.play(30).completed == {"dense": 30}
    assert "4 other problems" in played.core.standings("problem").choice_reason


def test_the_one_feature_that_matters_picks_the_start(bench):
    def features(size):
        return {"size": size, **{f"noise{k}": random.Random(f"{size} {k}").random() for k in range(5)}}

    others = [(f"p{size}", features(size), SMALL if size < 50 else LARGE) for size in range(0, 100, 7)]

    for size, means, best in [(10, SMALL, "dense"), (90, LARGE, "sparse")]:
        played = bench(means, evidence=history(others))
        played.play(20, features=features(size))
        assert played.runs[0].variant == best


def test_similar_problems_are_found_far_back_in_a_long_history(bench):
    others = [(f"p{size}", {"size": size}, SMALL if size < 100 else LARGE) for size in range(600)]

    assert bench(SMALL, evidence=history(others)).play(1, features={"size": 30.5}).completed == {"dense": 1}


def test_it_recovers_when_the_history_misleads(bench):
    for seed in range(4):
        played = bench(LARGE, evidence=history((f"p{i}", {}, SMALL) for i in range(10)), seed=seed)

        assert played.play(200).completed["sparse"] > 190
        assert played.runs[0].variant == "dense"


def test_another_machine_informs_the_choice_and_does_not_settle_it(bench):
    played = bench(LARGE, evidence=history([("problem", {}, SMALL)], machine="other"), machine="this")

    assert [standing.runs for standing in played.core.standings("problem")] == [0, 0, 0]
    assert played.play(200).completed["sparse"] > 190
    assert played.runs[0].variant == "dense"


def test_a_new_version_of_a_loser_gets_another_chance(bench):
    variants = [ar.Variant("dense"), ar.Variant("sparse"), ar.Variant("naive", version="2")]
    played = bench(SMALL | {"naive": 0.2}, variants=variants, evidence=history([("problem", {}, SMALL)]))

    assert played.play(100).completed["naive"] > 90


def test_a_selector_gives_the_starting_point(bench):
    class BySize:
        def costs(self, features):
            return {**(SMALL if features["size"] < 50 else LARGE), "retired": 0.1}

    played = bench(LARGE, selector=BySize())

    assert played.play(10, features={"size": 80}).completed == {"sparse": 10}


def test_a_sweep_of_problems_with_one_replication_each_learns_across_them(bench):
    played, chosen = bench(SMALL), Counter()
    for index in range(200):
        size = played.noise(0.7)
        played.means = {name: size * mean for name, mean in SMALL.items()}
        chosen += played.play(1, f"p{index}").completed

    assert chosen["dense"] > 170


def test_it_recovers_when_the_history_is_wrong_about_one_variant_alone(bench):
    usual = {"a": 1.0, "b": 1.5, "c": 2.0, "d": 2.5}
    played = bench(usual | {"d": 0.3}, evidence=history((f"p{i}", {}, usual) for i in range(10)))

    assert played.play(500).completed["d"] > 450
