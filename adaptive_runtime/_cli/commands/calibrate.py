"""`adaptive-runtime calibrate`."""

from dataclasses import dataclass
from typing import Literal

from cyclopts import Parameter

from adaptive_runtime._cli.options.programs import open_work
from adaptive_runtime._cli.options.timing import EndTimeOptions, open_ended, scratch_variants
from adaptive_runtime._cli.output import Json, show
from adaptive_runtime._types.errors import InputError


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class CalibrateOptions(EndTimeOptions):
    """The flags of `calibrate`.

    Attributes:
        seconds: The wanted mean wall time. The default is 1.
        tolerance: How near is near enough, as a part of that. The default is 0.2.
        sample: How many of the variants to time. The default is 3.
        replications: How many seeds to time each on, at each end time. The default is 1.
        steps: The most end times to try. The default is 12.
    """

    seconds: float | None = None
    tolerance: float | None = None
    sample: int | None = None
    replications: int | None = None
    steps: int | None = None


def calibrate(
    *problem: str, options: CalibrateOptions = CalibrateOptions(), json: Json = False
) -> Literal[0, 1]:
    """Find the {end_time} that gives a wanted wall time. Exits with 1 if none does.

    Args:
        problem: What to put in place of {problem}, or an experiment file, FILE.toml.
    """
    from adaptive_runtime.studies._performance.calibrate import calibrate as find_end_time

    with open_work(problem, options) as work, scratch_variants(work) as variants:
        if len(work.problems) > 1:
            raise InputError(
                f"There are {len(work.problems):,} problems. Give one, or use survey --calibrate."
            )
        [subject] = open_ended(work.problems, variants)
        found = find_end_time(variants, subject, **work.options.for_study())
    show(found, json)
    return 0 if found.reached else 1
