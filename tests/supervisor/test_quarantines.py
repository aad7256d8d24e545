import pytest

import adaptive_runtime as ar
from adaptive_runtime._supervisor.replication.docket import Docket

pytestmark = pytest.mark.filterwarnings("ignore:.*An error or a timeout moved")


def crash(problem, seed):
    raise ValueError("out of order")


def echo(problem, seed):
    return seed


@pytest.fixture
def replicate(tmp_path):
    def cost(run, result):
        return {"fast": 1, "slow": 100}[run.variant]

    def call(fast, replications, **options):
        variants = {"fast": fast, "slow": echo}
        options |= {"workers": 0, "seed": 1, "history": tmp_path, "cost": cost}
        return ar.replicate(variants, "sir", replications, **options)

    return call


def test_a_report_says_why_a_variant_is_quarantined_and_how_to_bring_it_back(replicate):
    replicate(crash, 5)
    variants = {"fast": crash, "slow": echo}
    sweep = ar.replicate(variants, problems=["sir", "sis"], replications=3, workers=0, policy="ucb1")

    for shown in (str(replicate(echo, 3)), str(sweep)):
        assert "fast is quarantined on sir" in shown
        assert "never succeeded: ValueError: out of order" in shown
        assert "give it a new version" in shown


def test_a_mended_variant_comes_back_once_there_is_enough_work_to_risk_a_failure(replicate):
    replicate(crash, 5)

    assert replicate(echo, 5).best == "slow"
    assert replicate(echo, 50).best == "fast"


def test_a_variant_that_stays_broken_is_tried_ever_more_seldom(replicate):
    moved = [replicate(crash, 25).moved for _ in range(8)]

    assert moved == [1, 1, 0, 1, 0, 0, 0, 1]


def test_a_variant_that_was_wrong_is_not_tried_again_without_the_check(replicate):
    replicate(lambda problem, seed: -1, 5, valid=lambda result: result > 0)

    assert min(replicate(lambda problem, seed: -1, 50).results) > 0


def test_errors_far_apart_are_not_in_a_row_however_late_the_blame_is_settled():
    statuses = ["error", "ok", "error", "ok", "error"]
    runs = [ar.Run("p", "a", seed, 1.0, status, id=str(seed)) for seed, status in enumerate(statuses)]
    docket = Docket()
    for run in runs:
        docket.hold(run)

    assert list(docket.settle(runs[2], guilty=True)) == []
    assert list(docket.settle(runs[0], guilty=True)) == runs[:4]
    assert [(run.seed, run.excused) for run in docket.dismiss()] == [(4, True)]
    assert not docket.suspects


@pytest.mark.filterwarnings("ignore:.*failed under every variant")
def test_a_variants_runs_are_recorded_in_the_order_in_which_they_ended():
    def rare(problem, seed):
        return 1 / (seed % 15)

    report = ar.replicate({"a": rare, "b": rare}, None, 600, workers=1, seed=1, policy="random")
    for variant in "ab":
        dates = [run.date for run in report.runs if run.variant == variant]
        assert dates == sorted(dates)
