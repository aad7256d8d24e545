"""What samples a candidate: a function, a command, or the candidate's own command."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters.command import Command
from adaptive_runtime.studies._conducting.checked import CheckedCall, as_number
from adaptive_runtime.studies._conducting.copies import OnCopy
from adaptive_runtime.studies._conducting.source_version import source_version


def as_sampler(sample: Callable[[Any, int], Any] | Variant | str, *, is_local: bool) -> tuple[Variant, str]:
    """The variant that samples the candidate that is its problem, and any version that the user gave it."""
    variant, given = (sample, sample.run) if isinstance(sample, Variant) else (Variant("sample"), sample)
    run = Command(given) if isinstance(given, str) else given
    stated = variant.version
    if not callable(run):
        raise InputError(f"sample is {sample!r}. Give a function of a candidate and a seed, or a command.")
    if isinstance(run, Command):
        run.check(["candidate"], program=is_local)
        if not run.placeholders - {"seed", "out"}:
            raise InputError(f"The command {run} is the same for every candidate. Put {{candidate}} in it.")
        stated, run = stated or str(run), _WithCandidate(run)
    version = f"{stated} {source_version(variant.setup, run)}".lstrip()
    if variant.setup is None:
        run = OnCopy(run)
    else:  # what it prepares is there to be shared
        variant = dataclasses.replace(variant, setup=OnCopy(variant.setup))
    return dataclasses.replace(variant, run=CheckedCall(run, as_number), version=version), stated


@dataclasses.dataclass(frozen=True)
class _WithCandidate:
    command: Command

    def __call__(self, candidate: Any, seed: int) -> Any:
        if "candidate" in self.command.placeholders and not isinstance(candidate, Mapping):
            candidate = {"candidate": candidate}
        return self.command(candidate, seed)


@dataclasses.dataclass(frozen=True)
class OwnCommand:
    """Samples candidates that are each the text of a command."""

    commands: Mapping[str, Command]

    def __call__(self, candidate: str, seed: int) -> Any:
        return self.commands[candidate](None, seed)
