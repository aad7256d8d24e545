import pytest

NEEDS = {"quick": 0.5, "slow": 50.0}
GOOD = {"variant": "b", "seconds": 9}


def test_a_host_runs_a_race_turn_by_turn_and_the_loser_is_censored(api):
    turn = api.post("races", variants=list(NEEDS), problem="puzzle", allocator="uniform")
    race, spent = f"races/{turn['id']}", dict.fromkeys(NEEDS, 0.0)
    assert turn["shares"] == {"quick": 0.5, "slow": 0.5}
    assert api.http.get(f"/v1/runtimes/sim/{race}").json() == turn

    while spent["quick"] + turn["grants"]["quick"] < NEEDS["quick"]:
        spent = {name: spent[name] + turn["grants"][name] for name in NEEDS}
        reports = [{"variant": n, "seconds": s, "progress": s / NEEDS[n]} for n, s in spent.items()]
        turn = api.post(f"{race}/progress", reports=reports)
    ended = [api.post(f"{race}/end", winner="quick", seconds=0.5)["counted"] for _ in range(2)]

    assert ended == [True, False]
    assert [(run.variant, run.status, run.seconds, run.seed) for run in api.runs()] == [
        ("slow", "timeout", spent["slow"], turn["seed"]),
        ("quick", "ok", 0.5, turn["seed"]),
    ]
    assert api.metric("race_wins_total", variant="quick") == 1


def test_a_variant_that_fails_gives_up_its_share_and_cannot_win(api):
    race = f"races/{api.post('races', variants=['a', 'b'])['id']}"

    turn = api.post(f"{race}/progress", reports=[{"variant": "a", "seconds": 0, "error": "crashed"}])

    assert turn["shares"] == {"b": 1}
    assert api.refusal(f"{race}/end", winner="a", seconds=1) == (400, "winner")


def test_a_race_is_over_when_its_time_is_up(api):
    race = f"races/{api.post('races', variants=['a'], timeout=2)['id']}"

    assert api.post(f"{race}/progress", reports=[{"variant": "a", "seconds": 2}])["over"]


def test_a_variant_added_later_can_race(api):
    api.post("races", variants=["a"])

    turn = api.post("races", variants=["a", "b"], allocator={"a": 1, "b": 3})

    assert turn["shares"] == {"a": 0.25, "b": 0.75}


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("progress", {"reports": [GOOD, {"variant": "z", "seconds": 1}]}, "reports[1].variant"),
        ("progress", {"reports": [GOOD, {"variant": "a", "seconds": 1}]}, "reports[1].seconds"),
        ("end", {"reports": [GOOD], "winner": "a", "seconds": 1}, "seconds"),
        ("end", {"winner": "b"}, "seconds"),
        ("end", {"winner": "z", "seconds": 1}, "winner"),
    ],
)
def test_a_bad_report_leaves_the_race_as_it_was(api, route, body, field):
    race = f"races/{api.post('races', variants=['a', 'b'])['id']}"
    api.post(f"{race}/progress", reports=[{"variant": "a", "seconds": 2}])

    assert api.refusal(f"{race}/{route}", **body) == (400, field)

    api.post(f"{race}/end", winner="a")
    assert [(run.variant, run.seconds) for run in api.runs()] == [("a", 2)]


def test_a_race_goes_on_after_a_restart(serve):
    api = serve()
    first = api.post("races", variants=["a", "b"])
    race = f"races/{first['id']}"
    api.post(f"{race}/progress", reports=[{"variant": "a", "seconds": 2}])
    api.stop()
    api = serve()

    assert api.post(f"{race}/progress")["seed"] == first["seed"]
    assert api.post(f"{race}/end", winner="b", seconds=1)["counted"]
    api.stop()

    assert not serve().post(f"{race}/end", winner="b", seconds=1)["counted"]
    assert [(run.variant, run.seconds, run.race) for run in api.runs()] == [
        ("a", 2, first["id"]),
        ("b", 1, first["id"]),
    ]


def test_an_abandoned_race_expires_as_interrupted(serve, eventually):
    api = serve()
    race = f"races/{api.post('races', variants=['a', 'b'])['id']}"
    api.post(f"{race}/progress", reports=[{"variant": "a", "seconds": 2}])
    api.stop()
    api = serve(expire_after=0.05)
    api.standings()

    assert [run.status for run in eventually(api.runs)] == ["interrupted"]
    assert api.metric("open_races") == 0
