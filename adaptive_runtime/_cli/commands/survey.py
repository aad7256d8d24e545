"""`adaptive-runtime survey`."""

from collections.abc import Mapping
from dataclasses import dataclass

from cyclopts import Parameter

from adaptive_runtime._cli.options.page import Output, show_with_page
from adaptive_runtime._cli.options.programs import open_work
from adaptive_runtime._cli.options.timing import EndTimeOptions, open_ended, scratch_variants, takes_end_time
from adaptive_runtime._cli.output import Json
from adaptive_runtime._types.errors import InputError


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class SurveyOptions(EndTimeOptions):
    """The flags of `survey`.

    Attributes:
        replications: The most for one variant on one problem. The default is 30.
        tolerance: A variant this much slower than the fastest will do as the winner. The default is 0.05.
        equal: Give every variant all the replications.
        calibrate: First give each problem the {end_time} at which a run takes about this many seconds.
    """

    replications: int | None = None
    tolerance: float | None = None
    equal: bool | None = None
    calibrate: float | None = None


def survey(
    *problems: str, options: SurveyOptions = SurveyOptions(), output: Output = None, json: Json = False
) -> None:
    """Find the fastest variant for each of many problems.

    Args:
        problems: What to put in place of {problem}, or an experiment file, FILE.toml.
    """
    from adaptive_runtime.studies._performance.survey import survey as find_winners

    with open_work(problems, options) as work, scratch_variants(work) as variants:
        subjects = list(work.problems)
        if work.options.calibrate is not None:
            subjects = open_ended(subjects, variants)
        elif any(takes_end_time(variants).values()) and not all(
            isinstance(p.data, Mapping) and "end_time" in p.data for p in subjects
        ):
            raise InputError(
                "A command has {end_time} in it. Give --calibrate SECONDS, or an end_time in each problem's "
                "data, or write a number there."
            )
        found = find_winners(variants, subjects, **work.options.for_study())
    show_with_page(found, json, output)
