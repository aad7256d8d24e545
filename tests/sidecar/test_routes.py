import random
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest

import adaptive_runtime as ar
from adaptive_runtime._history.marks import write_marks
from adaptive_runtime._sidecar import hub, limits, recovery, seeding
from adaptive_runtime._types.life_cycle import Mark

SECONDS = {"slow": 9.0, "fast": 1.0, "middling": 3.0}
VARIANTS = list(SECONDS)


@pytest.mark.parametrize(
    "settings", [{}, {"policy": "thompson"}, {"probes": True, "horizon": 60}, {"same_result": True}]
)
def test_the_decisions_and_seeds_are_those_of_the_embedded_runtime(api, settings):
    noise = random.Random(1)
    with ar.Runtime(VARIANTS, seed=7, **settings) as embedded:
        for _ in range(60):
            ours = embedded.ask("sir", {"size": 3})
            theirs = api.post(
                "ask", variants=VARIANTS, problem="sir", features={"size": 3}, seed=7, **settings
            )
            for key in ("variant", "seed", "probe", "cap"):
                assert theirs[key] == getattr(ours, key)
            seconds = SECONDS[ours.variant] * noise.uniform(0.8, 1.2)
            seconds, status = (ours.cap, "timeout") if ours.cap and seconds > ours.cap else (seconds, "ok")
            embedded.tell(ours, seconds, status)
            api.post("tell", id=theirs["id"], seconds=seconds, status=status)

        assert api.standings("sir")["best"] == "fast"
        assert [row["mean"] for row in api.standings("sir")["standings"]] == [
            row.mean for row in embedded.standings("sir")
        ]


def test_msgpack_is_answered_in_msgpack(api):
    def post(route, **body):
        headers = {"Content-Type": "application/msgpack"}
        response = api.http.post(f"/v1/runtimes/sim/{route}", content=msgpack.packb(body), headers=headers)
        assert response.headers["content-type"] == "application/msgpack"
        return msgpack.unpackb(response.content)

    choice = post("ask", variants=["a"])

    assert post("tell", id=choice["id"], seconds=float("nan"))["field"] == "seconds"
    assert post("tell", id=choice["id"], seconds=2) == {"counted": True}
    standings = api.http.get("/v1/runtimes/sim/standings", headers={"Accept": "application/x-msgpack"})
    assert msgpack.unpackb(standings.content)["standings"][0]["runs"] == 1


def test_telling_twice_counts_once(api):
    choice = api.post("ask", variants=["a"])

    told = [api.post("tell", id=choice["id"], seconds=seconds)["counted"] for seconds in (1, 2)]

    assert told == [True, False]
    assert [run.seconds for run in api.runs()] == [1]


def test_many_clients_on_many_runtimes_lose_nothing_and_share_no_seed(api):
    with ThreadPoolExecutor(8) as pool:
        choices = list(pool.map(lambda n: (n % 4, api.run(VARIANTS, runtime=f"sim-{n % 4}")), range(120)))

    assert {run.id for run in api.runs() if run.status == "ok"} == {choice["id"] for _, choice in choices}
    assert len({(runtime, choice["seed"]) for runtime, choice in choices}) == 120
    assert sum(row["runs"] for row in api.standings(runtime="sim-3")["standings"]) == 30


def test_a_batch_covers_the_variants_and_is_told_whole_or_not_at_all(api):
    choices = api.post("ask-batch", variants=VARIANTS, count=3)["choices"]
    runs = [{"id": choice["id"], "seconds": 1} for choice in choices]

    assert {choice["variant"] for choice in choices} == set(VARIANTS)
    assert api.refusal("tell-batch", runs=[*runs, {"id": "made-up", "seconds": 1}]) == (404, "runs[3].id")
    assert api.post("tell-batch", runs=[*runs, runs[0]])["counted"] == [True, True, True, False]


def test_options_come_back_with_a_choice_and_go_into_the_history(api):
    described = {"name": "heap", "options": {"arity": 4, "lazy": True}, "version": "2"}

    assert api.run([described])["options"] == {"arity": 4, "lazy": True}
    assert api.run(["heap"])["options"] == {"arity": 4, "lazy": True}
    assert {(run.options["arity"], run.version) for run in api.runs()} == {(4, "2")}


def test_history_follows_the_names_as_variants_come_and_go(api):
    still_open = api.post("ask", variants=["slow"])
    for variants in (["slow", "middling"], ["middling", "slow"], ["fast", "middling"]):
        chosen = {api.run(variants, SECONDS)["variant"] for _ in range(10)}
        assert chosen <= set(variants)

    assert api.post("tell", id=still_open["id"], seconds=9)["counted"]
    means = {row["variant"]: row["mean"] for row in api.standings()["standings"]}
    assert means == pytest.approx(SECONDS)
    assert api.post("standings", variants=["slow", "middling"])["best"] == "middling"


def test_a_host_that_promised_nothing_gets_no_cap_from_anothers_promise(api):
    api.run(["fast"], SECONDS)

    assert api.post("ask", variants=VARIANTS, allowed=["fast", "slow"], same_result=True)["cap"]
    for _ in range(10):
        choice = api.run(VARIANTS, SECONDS)
        assert (choice["probe"], choice["cap"]) == (False, None)


def test_a_host_that_asks_for_a_seed_shares_it_with_nobody(serve):
    api = serve(seed=7)
    seeds = [api.post("seed", variants=["a"])["seed"] for _ in range(3)]
    counted = api.post("ask")["seed"]
    api.stop()
    api = serve(seed=7)
    seeds.append(api.post("seed")["seed"])

    assert (seeds[0], len(set(seeds))) == (7, 4)
    assert counted not in [api.post("ask", seed=seed, replication=0)["seed"] for seed in seeds]


def test_a_host_may_count_replications_itself(api):
    with ar.Runtime(["a"], seed=5) as embedded:
        seeds = [embedded.ask().seed for _ in range(4)]

    choices = api.post("ask-batch", variants=["a"], seed=5, replication=2, count=2)["choices"]

    assert [choice["seed"] for choice in choices] == seeds[2:]
    assert api.post("ask")["seed"] not in seeds


def test_a_hosts_own_cost_decides_and_must_be_told(api):
    for variant, energy in [("slow", 1), ("fast", 5)] * 3:
        choice = api.post("ask", variants=VARIANTS, allowed=[variant], cost="energy()")
        assert api.refusal("tell", id=choice["id"], seconds=1) == (400, "cost")
        api.post("tell", id=choice["id"], seconds=SECONDS[variant], cost=energy)

    assert api.standings()["best"] == "slow"
    assert api.refusal("ask", cost="wall") == (409, "cost")


def test_when_every_variant_has_failed_the_answer_gives_the_causes_and_a_way_out(api, monkeypatch):
    monkeypatch.setattr(recovery, "RETRY_SECONDS", 3_600)
    for _ in range(20):
        if (response := api.send("ask", variants=["a"])).status_code != 200:
            break
        api.post("tell", id=response.json()["id"], seconds=0, status="error", error="no licence")

    assert response.status_code == 409
    assert "no licence" in response.json()["error"]
    assert 'POST {"variant": "a"} to /v1/runtimes/sim/reinstate' in response.json()["error"]
    api.post("reinstate", variant="a")
    assert api.run(["a"])["variant"] == "a"


def test_variants_that_all_failed_are_tried_again_after_a_pause_unless_they_were_banned(api, monkeypatch):
    monkeypatch.setattr(recovery, "RETRY_SECONDS", 3_600)
    write_marks(api.history, [Mark("broken", "broken")])
    api.post("quarantine", variants=["banned", "broken", "a"], variant="banned")
    api.run(None, status="error")
    assert "tried again 3600 s after" in api.send("ask").json()["error"]

    monkeypatch.setattr(recovery, "RETRY_SECONDS", 0)

    assert "tried again" not in api.send("ask", allowed=["banned", "broken"]).json()["error"]
    assert {api.run(None)["variant"] for _ in range(5)} == {"a"}


def test_a_quarantine_outlasts_new_variants_and_a_restart(serve):
    api = serve()
    api.post("quarantine", variants=["a", "b"], variant="a", cause="wrong results")
    api.run(["a", "b", "c"])
    api.stop()
    api = serve()

    assert "a" not in {api.run(["a", "b", "c"])["variant"] for _ in range(8)}
    assert api.standings()["standings"][-1]["cause"] == "wrong results"
    api.post("reinstate", variant="a", problem="default")
    assert api.run(["a"])["variant"] == "a"


def test_a_variant_that_the_history_marks_as_broken_is_left_out_when_it_comes_later(api):
    api.run(["a"])
    write_marks(api.history, [Mark("b", "broken")])

    assert {api.run(["a", "b"])["variant"] for _ in range(5)} == {"a"}
    api.post("reinstate", variant="b")
    assert api.run(["b", "c"], allowed=["b"])["variant"] == "b"


def test_standings_are_valid_json_when_every_run_was_stopped(api):
    api.run(["a"], 5, "timeout")

    (row,) = api.standings()["standings"]

    assert (row["lower_bound"], row["high"]) == (True, None)


def test_a_choice_never_told_expires_and_a_late_word_still_counts_once(serve, eventually):
    api = serve(expire_after=0.05)
    choice = api.post("ask", variants=["a"])

    eventually(lambda: api.metric("runs_total", status="interrupted") == 1)

    assert api.metric("open_choices") == 0
    assert [run.status for run in api.runs()] == ["interrupted"]
    assert [api.post("tell", id=choice["id"], seconds=1)["counted"] for _ in range(2)] == [True, False]
    assert [run.status for run in api.runs()] == ["ok"]


def test_two_sidecars_on_one_history_share_no_seed(serve, monkeypatch):
    monkeypatch.setattr(seeding, "BLOCK", 4)
    sidecars = [serve(seed=1), serve(seed=1)]

    seeds = [api.post("ask", variants=["a"])["seed"] for _ in range(10) for api in sidecars]

    assert len(set(seeds)) == 20


def test_an_idle_runtime_is_closed_and_comes_back_with_what_it_knew(serve, eventually, monkeypatch):
    api = serve(expire_after=0.2)
    first = api.run(["a"])
    monkeypatch.setattr(hub, "IDLE_SECONDS", 0)

    eventually(lambda: api.metric("runtimes") == 0)

    assert api.standings()["standings"][0]["runs"] == 1
    assert api.post("ask")["seed"] != first["seed"]


def test_names_that_differ_only_in_case_keep_separate_histories(api):
    api.run(["a"], runtime="Sim")
    api.run(["b"], runtime="sim")

    assert len({path.name.lower() for path in api.history.glob("runtimes/*")}) == 2


def test_past_the_limit_of_runtimes_only_new_ones_are_refused(api, monkeypatch):
    monkeypatch.setattr(limits, "RUNTIMES", 1)
    api.run(["a"])
    before = api.files()

    assert api.refusal("ask", "another", variants=["a"]) == (429, "name")
    assert api.files() == before
    api.run(["a"])


def test_past_the_limit_of_open_choices_a_tell_makes_room(api, monkeypatch):
    monkeypatch.setattr(limits, "OPEN_CHOICES", 3)
    choices = api.post("ask-batch", variants=["a"], count=2)["choices"]

    assert api.refusal("ask-batch", "another", variants=["a"], count=2) == (429, "count")
    api.post("tell", id=choices[0]["id"], seconds=1)
    api.post("ask-batch", "another", variants=["a"], count=2)


def test_the_variants_of_all_asks_count_towards_the_limit(api):
    api.post("ask", variants=[f"v{number}" for number in range(limits.VARIANTS)])

    assert api.refusal("ask", variants=["one more"]) == (400, "variants")
