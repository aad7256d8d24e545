"""What people call the columns of a table of runs, and the ways in which a run can end."""

import re

from adaptive_runtime._tables.numbers import SECONDS_IN
from adaptive_runtime._types.run import Status

# The first name of each is our own, and an earlier name wins over a later one.
_NAMES = {
    "problem": "problem problem_name problem_id instance instance_id instance_name benchmark model",
    "variant": "variant variant_name algorithm solver method algo configuration config simulator command",
    "seed": "seed random_seed",
    "seconds": "seconds wall_time walltime wall_clock wallclock wall runtime run_time execution_time time "
    "elapsed elapsed_time duration real cpu_time cputime",
    "status": "status runstatus run_status outcome state",
    "replication": "replication repetition rep repeat trial run",
}
_ROLES = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())}

_ENDINGS: dict[Status, str] = {
    "ok": "ok success successful succeeded solved done finished complete completed sat unsat",
    "timeout": "timeout time_out timed_out timedout time_limit to t_o tle censored cutoff",
    "error": "error err crash crashed fail failed failure memout oom not_applicable other",
    "interrupted": "interrupted cancelled canceled aborted",
}
STATUS_OF = {word: status for status, words in _ENDINGS.items() for word in words.split()}


def key(heading: str) -> str:
    """A heading or a status without its letter case, spacing and punctuation."""
    return "_".join(re.findall(r"[^\W_]+", heading.lower()))


def role(heading: str) -> tuple[str, int] | None:
    """The field of a run that a column holds, and the rank of its name among that field's names."""
    name = key(heading)
    if name in _ROLES:
        return _ROLES[name]
    stem, _, last = name.rpartition("_")
    if last in SECONDS_IN:
        stem_role = _ROLES.get(stem.removesuffix("_in") or "seconds")
        return ("seconds", stem_role[1] + 1) if stem_role and stem_role[0] == "seconds" else None
    return None


def unit(heading: str) -> float:
    """The seconds in one unit of a column such as "time (ms)"."""
    return SECONDS_IN.get(key(heading).rpartition("_")[2], 1.0)
