"""`adaptive-runtime serve`."""

import logging
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import App, ArgumentCollection, Parameter

from adaptive_runtime._cli.output import note
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError

if TYPE_CHECKING:
    from adaptive_runtime._sidecar.settings import Settings

_MAX_TOKEN_BYTES = 4_096


def _from(name: str) -> Parameter:
    return Parameter(env_var=f"ADAPTIVE_RUNTIME_{name}")


def _skip_empty_variables(_app: object, _commands: object, arguments: ArgumentCollection) -> None:
    """Compose and systemd pass on a setting that was never made as an empty variable."""
    for argument in arguments:
        argument.tokens[:] = [token for token in argument.tokens if token.value or token.source != "env"]


serve = App(name="serve", config=_skip_empty_variables)


@serve.default
def listen(
    *,
    host: Annotated[str, _from("HOST")] = "127.0.0.1",
    port: Annotated[int, _from("PORT")] = 8750,
    socket: Annotated[Path | None, _from("SOCKET")] = None,
    history: Annotated[str | None, _from("HISTORY")] = None,
    token: Annotated[str | None, _from("TOKEN")] = None,
    token_file: Annotated[Path | None, _from("TOKEN_FILE")] = None,
    policy: Annotated[str, _from("POLICY")] = "auto",
    seed: Annotated[int | None, _from("SEED")] = None,
    horizon: Annotated[int | None, _from("HORIZON")] = None,
    selector: Annotated[Path | None, _from("SELECTOR")] = None,
    expire_after: Annotated[float, _from("EXPIRE_AFTER")] = 86_400,
    sync: Annotated[bool, _from("SYNC")] = False,
) -> None:
    """Make the same decisions for any program, over HTTP.

    Args:
        host: The address to listen on. Any but loopback needs a token.
        port: The port to listen on. 0 takes any free one.
        socket: Listen on this Unix socket instead.
        history: The folder in which to log every run. Without one, all is forgotten on exit.
        token: The bearer token that requests must carry. Other users can see a flag, but not the variable.
        token_file: A file that holds the token.
        policy: The policy of a runtime whose clients name none.
        seed: The seed of a new runtime whose first client gives none.
        horizon: How many replications to expect of each problem, unless clients say.
        selector: A trained selector for every runtime to start from.
        expire_after: The seconds after which a choice that was never told counts as interrupted.
        sync: Put each run on disk before answering, rather than within a second.
    """
    from adaptive_runtime._sidecar import app, guard, listening, server

    token = _read_token(token, token_file)
    is_local = socket is not None or guard.is_loopback(host)
    if not (is_local or token):
        raise InputError(
            f"--host {host} is not a loopback address, so other machines could reach it. "
            "Set a token with ADAPTIVE_RUNTIME_TOKEN or --token-file, or leave --host out."
        )
    if not 0 <= port <= 65_535:
        raise InputError(f"--port is {port}. Give a port from 0 to 65535.")
    settings = _settings(history, policy, seed, horizon, selector, expire_after, sync)
    with listening.on_path(socket) if socket else listening.on_port(host, port) as (listener, url):
        _check_writable(settings.history)
        logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s")
        sidecar = app.Sidecar(settings, guard.Guard(token, check_host=is_local and socket is None))
        kept = f"with its history in {settings.history}" if history else "with no --history to remember by"
        try:
            server.run(sidecar.app, listener, lambda: note(f"Listening on {url} {kept}"))
        finally:
            sidecar.close()


def _settings(
    history: str | None,
    policy: str,
    seed: int | None,
    horizon: int | None,
    selector: Path | None,
    expire_after: float,
    sync: bool,
) -> "Settings":
    from adaptive_runtime._history.folder import as_folder
    from adaptive_runtime._runtime.engine import Engine
    from adaptive_runtime._selectors.given import as_selector
    from adaptive_runtime._sidecar.settings import Settings
    from adaptive_runtime._types.variant import Variant

    Engine([Variant("any")], policy)  # a mistake shows now, not at the first ask
    return Settings(
        history=None if history is None else as_folder(history),
        sync=sync,
        policy=policy,
        seed=seed,
        horizon=None if horizon is None else checks.whole_number("--horizon", horizon),
        selector=as_selector(selector),
        expire_after=checks.positive("--expire-after", expire_after),
    )


def _read_token(token: str | None, file: Path | None) -> str | None:
    from adaptive_runtime._sidecar.guard import as_token
    from adaptive_runtime._tables.text import read_text

    if file is None:
        return as_token(token, "The token") if token else None
    if token:
        raise InputError("There is both a token and a token file. Give only one.")
    return as_token(read_text(file, limit=_MAX_TOKEN_BYTES), f"The token in {file}")


def _check_writable(history: Path | None) -> None:
    if history:
        from adaptive_runtime._history.folder import RUNTIMES
        from adaptive_runtime._sidecar.stored import writing

        with writing(history):
            (history / RUNTIMES).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=history / RUNTIMES).close()
