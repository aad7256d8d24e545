"""What each route does. A request is checked in full before anything changes."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from msgspec.structs import replace

from adaptive_runtime._sidecar import answers, requests
from adaptive_runtime._sidecar.hub import Hub
from adaptive_runtime._sidecar.manifest import Manifest, names_of
from adaptive_runtime._sidecar.races import entered
from adaptive_runtime._sidecar.refusal import blaming
from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.seeds import Seeds
from adaptive_runtime._types.standing import Standings

PREFIX = "/v1/runtimes/{name}"

_DONE = answers.Done("ok")


class Target(NamedTuple):
    """What a request's path points to."""

    hub: Hub
    name: str
    race: str = ""


def ask(target: Target, request: requests.Ask) -> answers.Chosen:
    """Choose the variant for the next run. The first ask makes the runtime."""
    return _choose(target, request, 1, "ask")[0]


def ask_batch(target: Target, request: requests.Asks) -> answers.Choices:
    """Make several choices for one problem."""
    return answers.Choices(_choose(target, request, request.count, "count"))


def tell(target: Target, request: requests.Tell) -> answers.Told:
    """Record how a run ended. Telling twice counts once."""
    runtime = target.hub.find(target.name).runtime
    runtime.check(request)
    return answers.Told(runtime.record(request))


def tell_batch(target: Target, request: requests.Tells) -> answers.AllTold:
    """Record how several runs ended."""
    runtime = target.hub.find(target.name).runtime
    for index, told in enumerate(request.runs):
        runtime.check(told, f"runs[{index}].")
    return answers.AllTold([runtime.record(told) for told in request.runs])


def begin(target: Target, request: requests.Begin) -> answers.Begun:
    """Get ids for runs whose variants the host chose itself."""
    manifest, names = _plan(target, request)
    known = set(names)
    for index, run in enumerate(request.runs):
        _check_known(f"runs[{index}].variant", [run.variant], known)
    target.hub.check_room_for_choices(len(request.runs), "runs")
    return answers.Begun(target.hub.carry_out(target.name, manifest).runtime.begin(request.runs))


def seed(target: Target, request: requests.Setup) -> answers.Seeded:
    """Get a seed that no other host has, to count replications by yourself."""
    manifest, _ = _plan(target, request)
    if target.name in target.hub:
        return answers.Seeded(target.hub.carry_out(target.name, manifest).runtime.seed_for_a_host())
    # The host that makes the runtime takes the sidecar's own seed, so the runtime has to count from another.
    target.hub.carry_out(target.name, replace(manifest, seed=Seeds(manifest.seed).probe(0)))
    return answers.Seeded(requests.sendable_seed(manifest.seed))


def standings(target: Target, request: requests.Compare) -> Standings:
    """How all the runtime's variants compare on a problem, best first."""
    return target.hub.find(target.name).runtime.compare(request)


def standings_among(target: Target, request: requests.Compare) -> Standings:
    """How the given variants compare on a problem, best first."""
    return standings(target, request)


def quarantine(target: Target, request: requests.Quarantine) -> answers.Done:
    """Stop choosing a variant for a problem."""
    manifest, names = _plan(target, request)
    _check_known("variant", [request.variant], names)
    target.hub.carry_out(target.name, manifest).runtime.ban(request.variant, request.problem, request.cause)
    return _DONE


def reinstate(target: Target, request: requests.Reinstate) -> answers.Done:
    """Lift a variant's quarantine, for one problem or for all."""
    manifest, names = _plan(target, request)
    _check_known("variant", [request.variant], names)
    target.hub.carry_out(target.name, manifest).runtime.unban(request.variant, request.problem)
    return _DONE


def start_race(target: Target, request: requests.StartRace) -> answers.Shares:
    """Begin a race that the host runs itself, and get its first turn."""
    manifest, names = _plan(target, request)
    _check_known("allowed", request.allowed or (), set(names))
    request = entered(request, names)
    target.hub.check_room_for_race()
    return target.hub.carry_out(target.name, manifest).races.start(request)


def race_shares(target: Target, _: None) -> answers.Shares:
    """The race's present turn."""
    return target.hub.find(target.name).races.shares(target.race)


def race_progress(target: Target, request: requests.Progress) -> answers.Shares:
    """Report how far the variants have come, and get the next turn."""
    return target.hub.find(target.name).races.progress(target.race, request.reports)


def end_race(target: Target, request: requests.EndRace) -> answers.Told:
    """End the race, and record its runs. Ending it twice counts once."""
    return answers.Told(target.hub.find(target.name).races.end(target.race, request))


def _choose(target: Target, request: requests.Ask, count: int, field: str) -> list[answers.Chosen]:
    manifest, names = _plan(target, request)
    allowed: Sequence[str] | None = request.allowed
    if allowed:
        _check_known("allowed", allowed, set(names))
    elif len(names) < len(manifest.variants):
        allowed = names
    target.hub.check_room_for_choices(count, field)
    return target.hub.carry_out(target.name, manifest).runtime.choose(request, allowed, count)


def _plan(target: Target, setup: requests.Setup) -> tuple[Manifest, list[str]]:
    """The runtime as the request would leave it, and the names of the variants that the request is about."""
    names = names_of(setup.variants or ())
    manifest = target.hub.plan(target.name, setup)
    return manifest, names or list(manifest.variants)


def _check_known(field: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            with blaming(field):
                # Looking for a near match among thousands of long names would not be a quick refusal.
                raise unknown("variant", name[:100], sorted(other[:100] for other in known)[:100])


@dataclass(frozen=True)
class Operation:
    """A route. A GET takes its request from the query, and a POST from the body."""

    method: str
    path: str
    perform: Callable[[Target, Any], object]
    request: type | None
    answer: type


# The router tries them in order, so the busiest come first.
OPERATIONS = (
    Operation("POST", "/ask", ask, requests.Ask, answers.Chosen),
    Operation("POST", "/tell", tell, requests.Tell, answers.Told),
    Operation("POST", "/ask-batch", ask_batch, requests.Asks, answers.Choices),
    Operation("POST", "/tell-batch", tell_batch, requests.Tells, answers.AllTold),
    Operation("POST", "/begin", begin, requests.Begin, answers.Begun),
    Operation("POST", "/seed", seed, requests.Setup, answers.Seeded),
    Operation("GET", "/standings", standings, requests.Compare, Standings),
    Operation("POST", "/standings", standings_among, requests.Compare, Standings),
    Operation("POST", "/quarantine", quarantine, requests.Quarantine, answers.Done),
    Operation("POST", "/reinstate", reinstate, requests.Reinstate, answers.Done),
    Operation("POST", "/races", start_race, requests.StartRace, answers.Shares),
    Operation("GET", "/races/{race}", race_shares, None, answers.Shares),
    Operation("POST", "/races/{race}/progress", race_progress, requests.Progress, answers.Shares),
    Operation("POST", "/races/{race}/end", end_race, requests.EndRace, answers.Told),
)
