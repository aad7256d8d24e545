"""`adaptive-runtime compare`."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from adaptive_runtime._cli.options.page import Output, show_with_page
from adaptive_runtime._cli.options.pairs import named_commands
from adaptive_runtime._cli.options.programs import open_work
from adaptive_runtime._cli.options.table import AS_SAVED, TableOptions
from adaptive_runtime._cli.options.timing import TimingOptions, scratch_variants
from adaptive_runtime._cli.output import Json
from adaptive_runtime._types.errors import InputError

if TYPE_CHECKING:
    from adaptive_runtime.studies._performance.comparison import Comparison


@Parameter(name="*", group="Comparing live")
@dataclass(frozen=True, kw_only=True)
class LiveOptions(TimingOptions):
    """The flags of a live comparison.

    Attributes:
        replications: The most for each side of a variant on each problem. The default is 320.
    """

    variant: Annotated[list[str] | None, Parameter(parse=False)] = None
    replications: int | None = None


def compare(
    *tables: str,
    versions: tuple[str, str] | None = None,
    only: tuple[str, ...] = (),
    before: tuple[str, ...] = (),
    after: tuple[str, ...] = (),
    alpha: float = 0.05,
    threshold: float = 0.03,
    resolution: float = 0.10,
    live: LiveOptions = LiveOptions(),
    options: TableOptions = AS_SAVED,
    output: Output = None,
    json: Json = False,
) -> Literal[0, 1]:
    """Say what a change did to each variant's speed.

    Exits with 1 on a regression.

    Args:
        tables: The TABLE before and the TABLE after, or one with both versions. Live, the problems.
        versions: The old version and the new. In one table, by default, each variant's last two.
        only: Compare this variant of the tables alone. It can be given more than once.
        before: NAME=COMMAND, once for each variant, to run it live as it was before the change.
        after: NAME=COMMAND for the same variant after the change.
        alpha: The risk of a false alarm, over all the variants together.
        threshold: A smaller change is never a regression, however certain it is.
        resolution: A variant is unchanged only once a slow-down this large is ruled out.
    """
    from adaptive_runtime.studies._performance.compare import compare as compare_tables

    criteria: dict[str, Any] = {"alpha": alpha, "threshold": threshold, "resolution": resolution}
    if before or after:
        if versions or only or options != AS_SAVED:
            raise InputError(
                "--before and --after run programs, so no table is read. Drop the tables' flags."
            )
        found = _live(tables, before, after, live, criteria)
    elif live != LiveOptions():
        raise InputError("Some flags are for a live comparison. Give --before and --after, or drop them.")
    elif 1 <= len(tables) <= 2:
        recorded = [options.read(Path(table)) for table in tables]
        found = compare_tables(*recorded, versions=versions, variants=only or None, **criteria)
    else:
        raise InputError(
            "Give two tables, or one with two versions, or --before NAME=COMMAND and --after NAME=COMMAND."
        )
    show_with_page(found, json, output)
    return 1 if found.regressed else 0


def _live(
    problems: Sequence[str],
    before: Sequence[str],
    after: Sequence[str],
    live: LiveOptions,
    criteria: dict[str, Any],
) -> "Comparison":
    from adaptive_runtime.studies._performance.compare_live import compare_live

    for flag, commands in (("--before", before), ("--after", after)):
        if not named_commands(flag, commands):
            raise InputError(f"{flag} is missing. Give it NAME=COMMAND for each variant.")
    with (
        open_work(problems, dataclasses.replace(live, variant=list(before))) as old,
        open_work(problems, dataclasses.replace(live, variant=list(after))) as new,
        scratch_variants(old) as old_variants,
        scratch_variants(new) as new_variants,
    ):
        return compare_live(old_variants, new_variants, problems=old.problems, **criteria, **live.for_study())
