"""`Supervisor`: warm workers for a host with an event loop."""

import dataclasses
import functools
import inspect
import threading
from collections.abc import Callable
from typing import Any, Self, TypeVar, Unpack, overload

import anyio
import anyio.from_thread
import anyio.to_thread

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._runtime.racing.outcome import Outcome, Outcomes
from adaptive_runtime._supervisor.drive import Cancelled
from adaptive_runtime._supervisor.local.pool import Pool
from adaptive_runtime._supervisor.racing.request import RaceOptions, RaceRequest
from adaptive_runtime._supervisor.replication.handing_over import hand_over
from adaptive_runtime._supervisor.replication.report import Report, Sweep
from adaptive_runtime._supervisor.replication.request import ReplicateOptions, Request
from adaptive_runtime._supervisor.session import Session, SupervisorOptions
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import DEFAULT_PROBLEM, Problems, as_problem, problems_of
from adaptive_runtime._types.standing import Standings
from adaptive_runtime._types.variant import Variants, runnable
from adaptive_runtime.policies.allocators._catalogue import AllocatorLike
from adaptive_runtime.policies.bandits._catalogue import PolicyLike

T = TypeVar("T")


class Supervisor:
    """Keeps workers, their set-ups and what has been learnt from one call to the next. Use `async with`.

    It runs on asyncio or trio, and never blocks the loop. Calls take turns. Cancelling one kills its runs.

    Args:
        workers: How many processes. By default one for each usable core; with 0, runs are made in this one.
        history: A folder in which to log every run. What it already holds informs the choices.
        policy: A policy, or its name with any parameters, as in "epsilon-greedy:epsilon=0.1".
        seed: Fixes the replications' seeds.
        cluster: A Dask client or address, to use in place of local workers.
        cost: What to minimise: "wall", "processor", "memory", or a function `(run, result) -> float`.
        memory_limit: Bytes, or text such as "2GB". A run whose processes hold more is an error.
        selector: A trained selector, or its file, to start from.
        metrics: A Prometheus registry, or a port on which to serve one.
        progress: Show a progress bar. By default, if stderr is a terminal.
        sync: Put each run on disk as it ends, rather than within a second.
    """

    def __init__(
        self,
        variants: Variants,
        workers: int | None = None,
        history: PathLike | None = None,
        *,
        policy: PolicyLike = "auto",
        seed: int | None = None,
        cluster: Any = None,
        **options: Unpack[SupervisorOptions],
    ) -> None:
        checks.keywords(options, SupervisorOptions.__annotations__)
        self._open = functools.partial(
            Session,
            runnable(variants),
            workers=workers,
            history=history,
            policy=policy,
            seed=seed,
            cluster=cluster,
            warm=True,
            **options,
        )
        self._session: Session | None = None

    async def __aenter__(self) -> Self:
        if self._session is not None:
            raise InputError("This supervisor is open already. Enter it once, and share it.")
        self._turn = anyio.Lock()

        def open_session(_: threading.Event) -> None:
            self._session = self._open()

        try:
            await _in_thread(open_session)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        with anyio.CancelScope(shield=True):
            async with self._turn:
                session, self._session = self._session, None
                if session is not None:
                    await _in_thread(lambda _: session.close())

    @overload
    async def replicate(self, *, problems: Problems, **options: Any) -> Sweep: ...
    @overload
    async def replicate(
        self, problem: Any = None, replications: int | None = None, **options: Any
    ) -> Report: ...
    async def replicate(  # type: ignore[misc]
        self,
        problem: Any = None,
        replications: int | None = None,
        *,
        problems: Problems | None = None,
        seed: int | None = None,
        experiment: str | None = None,
        timeout: float | None = None,
        probes: bool = False,
        same_result: bool = False,
        policy: PolicyLike | None = None,
        **options: Unpack[ReplicateOptions],
    ) -> Report | Sweep:
        """As `ar.replicate`. `on_result` is called on the event loop, and may be a coroutine function."""
        named = "replications", *(self.replicate.__kwdefaults__ or ())
        checks.keywords(options, [*named, *ReplicateOptions.__annotations__])
        request = Request(
            problems_of(problem, problems), replications, experiment, timeout, probes, same_result, **options
        )
        if request.on_result is not None:
            request = dataclasses.replace(request, on_result=_on_the_loop(request.on_result))

        def work(session: Session, stop: threading.Event) -> Report | Sweep:
            call = functools.partial(session.replicate, request, seed=seed, policy=policy, stop=stop)
            return hand_over(call, as_sweep=problems is not None)

        return await self._take_turn(work)

    @overload
    async def race(self, *, problems: Problems, **options: Any) -> Outcomes: ...
    @overload
    async def race(self, problem: Any = None, **options: Any) -> Outcome: ...
    async def race(  # type: ignore[misc]
        self,
        problem: Any = None,
        *,
        problems: Problems | None = None,
        cores: int | None = None,
        timeout: float | None = None,
        seed: int | None = None,
        allocator: AllocatorLike = "auto",
        **options: Unpack[RaceOptions],
    ) -> Outcome | Outcomes:
        """As `ar.race`, by default on a core for each local worker. `on_result` is called on the loop."""
        checks.keywords(options, (self.race.__kwdefaults__ or {}) | RaceOptions.__annotations__)
        if cores is None:
            cores = backend.workers if isinstance(backend := self._opened().backend, Pool) else 1
        request = RaceRequest.of(problems_of(problem, problems), allocator, cores, timeout, options)
        if request.on_result is not None:
            request = dataclasses.replace(request, on_result=_on_the_loop(request.on_result))
        outcomes = await self._take_turn(lambda session, stop: session.race(request, seed=seed, stop=stop))
        return outcomes[request.problems[0].name] if problems is None else outcomes

    def standings(self, problem: Any = DEFAULT_PROBLEM) -> Standings:
        """How the variants compare on a problem, best first. It may be asked while a call is at work."""
        engine = self._opened().engine
        with engine.lock:
            return engine.core.standings(as_problem(problem).name)

    def _opened(self) -> Session:
        if self._session is None:
            raise InputError("This supervisor is not open. Use it as `async with ar.Supervisor(...) as ...`.")
        return self._session

    async def _take_turn(self, work: Callable[[Session, threading.Event], T]) -> T:
        self._opened()
        async with self._turn:
            return await _in_thread(functools.partial(work, self._opened()))


async def _in_thread(work: Callable[[threading.Event], T]) -> T:
    """Do blocking work. If the caller is cancelled, ask the work to stop, and wait until it has."""
    stop, at_work = threading.Event(), threading.Lock()

    def run() -> T:
        with at_work:
            if stop.is_set():
                raise Cancelled
            return work(stop)

    try:
        return await anyio.to_thread.run_sync(run, abandon_on_cancel=True)
    except anyio.get_cancelled_exc_class():
        stop.set()
        with anyio.CancelScope(shield=True):
            await anyio.to_thread.run_sync(at_work.acquire)
        at_work.release()
        raise


def _on_the_loop(callback: Callable[[T], object]) -> Callable[[T], None]:
    async def deliver(done: T) -> None:
        if inspect.isawaitable(outcome := callback(done)):
            await outcome

    return lambda done: anyio.from_thread.run(deliver, done)
