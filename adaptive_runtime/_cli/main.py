"""The entry point: finds the command, and turns a user's mistake into one message."""

import signal
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter, UnknownOptionError

from adaptive_runtime._cli.near_flags import meant
from adaptive_runtime._cli.output import note
from adaptive_runtime._types.errors import AdaptiveRuntimeError, AdaptiveRuntimeWarning, InputError

# Each is the function, or the `App` of subcommands, of that name in the module of that name in `commands`.
COMMANDS = {
    "demo": "Learn the fastest of SciPy's ODE solvers during a Monte Carlo study.",
    "run": "Replicate command-line simulators at the speed of the fastest.",
    "race": "Race command-line solvers on each problem.",
    "replay": "Play a table of recorded runs back through policies or allocators.",
    "serve": "Make the same decisions for any program, over HTTP.",
    "history": "Show, check, merge, import and export histories.",
    "selector": "Train, evaluate and use a map from features to variants.",
    "portfolio": "Pick a few variants that cover all the problems.",
    "calibrate": "Find the simulation end time that gives a wanted wall time.",
    "survey": "Find the fastest variant for each of many problems.",
    "compare": "Say what a change did to each variant's speed.",
    "failures": "Name the option at fault in failed runs.",
    "select": "Select the best of several simulated systems.",
    "search": "Search a design space for its Pareto front.",
    "report": "Write a table of runs up as one HTML page.",
}


class Terminated(KeyboardInterrupt):
    """SIGTERM, with which a batch system ends a job. All that handles Ctrl-C handles it too."""


def build() -> App:
    app = App(
        name="adaptive-runtime",
        help="Run a simulator at the speed of its fastest algorithm, without knowing which that is.",
        version=lambda: version("adaptive-runtime"),
        default_parameter=Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for name, summary in COMMANDS.items():
        app.command(f"adaptive_runtime._cli.commands.{name}:{name}", name=name, help=summary)
    return app


def invoke(arguments: Sequence[str]) -> int:
    """Run one command and give its exit code: what it returned, 2 for bad input, or 1 for a failure."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", AdaptiveRuntimeWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
        try:
            return int(build()(arguments, exit_on_error=False, print_error=False) or 0)
        except UnknownOptionError as error:
            if _typed(error) == "-" and arguments[0] in ("race", "run"):
                # The parser takes a lone hyphen for a flag, or else takes any unknown flag for a PROBLEM.
                return invoke(["/dev/stdin" if word == "-" else word for word in arguments])
            note(f"Error: {_unknown_flag(error)}")
            return 2
        except (CycloptsError, InputError) as error:
            note(f"Error: {error}")
            return 2
        except BrokenPipeError:
            return 141
        except (AdaptiveRuntimeError, OSError) as error:
            note(f"Error: {error}")
            return 1
        except KeyboardInterrupt as interrupt:
            note("\n".join(getattr(interrupt, "__notes__", ["Interrupted."])))
            return 143 if isinstance(interrupt, Terminated) else 130


def _typed(error: UnknownOptionError) -> str:
    return (error.token.keyword or error.token.value).partition("=")[0]


def _unknown_flag(error: UnknownOptionError) -> str:
    flag = _typed(error)
    known = [name for one in error.argument_collection if one.parse for name in one.names if name[0] == "-"]
    near = meant(flag, known)
    return f"Unknown option {flag}. " + (
        f"Did you mean {near}?" if near else "--help lists those that there are."
    )


def _stop(number: int, _: object) -> None:
    """The first signal stops the work tidily, and a Ctrl-C after it ends the process at once."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # It often comes twice, to the process and to its group. SIG_IGN would be inherited by programs.
    signal.signal(signal.SIGTERM, lambda *_: None)
    raise Terminated if number == signal.SIGTERM else KeyboardInterrupt


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    sys.exit(invoke(sys.argv[1:]))
