"""Reading and changing the states of a history's variants and options."""

import time
from collections.abc import Sequence
from functools import cached_property

from adaptive_runtime._history.folder import PathLike, as_folder
from adaptive_runtime._history.marks import read_marks, write_marks
from adaptive_runtime._history.reading import read_runs
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Displayed, Rows
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.life_cycle import STATES, Mark, State, as_state, parts_of, rulings, spelled
from adaptive_runtime._types.variant import Variant, Variants, as_variants
from adaptive_runtime.policies.performance._versions import in_order


class LifeCycle(Displayed):
    """The state of each variant and option: development, untested, tested, stable or broken.

    A runtime or supervisor that opens the history leaves out whatever is broken or in development. A new
    version of a broken, tested or stable variant is untested again.

    Args:
        variants: The variants as they are now. By default, as the history last saw them.
    """

    def __init__(self, history: PathLike, variants: Variants | None = None) -> None:
        self._folder = as_folder(history, must_exist=variants is None)
        self._given = () if variants is None else as_variants(variants)

    @property
    def marks(self) -> Sequence[Mark]:
        """Every change of state, oldest first."""
        return read_marks(self._folder)

    @property
    def states(self) -> dict[str, State]:
        """Each variant's state, which is no better than that of the worst of its options."""
        return {name: mark.state for name, mark in self._rulings().items()}

    def mark(self, subject: str, state: State, cause: str = "") -> None:
        """Give a state to a variant, to an option such as "queue=heap", or to options joined by commas."""
        mark = Mark(checks.label("The variant or option", subject), as_state(state))
        held = {name: parts_of(name, variant.plain_options) for name, variant in self._variants.items()}
        versions = {name: self._variants[name].version for name in held if mark.concerns(name, held[name])}
        if not versions:
            options = sorted({spelled(frozenset([part])) for parts in held.values() for part in parts})
            raise unknown("variant or option", subject, dict.fromkeys([*options, *held]))
        write_marks(self._folder, [Mark(mark.subject, mark.state, str(cause), versions, time.time())])

    def reinstate(self, subject: str) -> None:
        """Make a variant or option untested again, and stop holding its past failures against it."""
        self.mark(subject, "untested", "reinstated")

    def usable(self, accept: State = "tested") -> list[Variant]:
        """The variants whose state is `accept` or better, to pass to a runtime or a study."""
        least = STATES.index(as_state(accept))
        names = {name for name, state in self.states.items() if STATES.index(state) >= least}
        if not (found := [v for v in self._given or self._variants.values() if v.name in names]):
            raise InputError(f"No variant is {accept} or better. Mark some so, or accept a lower state.")
        return found

    @cached_property
    def _variants(self) -> dict[str, Variant]:
        runs = in_order(list(read_runs(self._folder))) if self._folder.exists() else []
        latest = {run.variant: run for run in runs}
        seen = {name: Variant(name, version=r.version, options=r.options) for name, r in latest.items()}
        return seen | {variant.name: variant for variant in self._given}

    def _rulings(self) -> dict[str, Mark]:
        return rulings(self.marks, self._variants.values())

    def _blocks(self) -> Sequence[str | Rows]:
        rows = [
            [name, mark.state, mark.subject if mark.subject != name else "", mark.cause]
            for name, mark in self._rulings().items()
        ]
        return [Rows(["variant", "state", "through", "cause"], rows, labels=4)]
