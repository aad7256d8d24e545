"""What someone who typed an unknown flag probably meant."""

import difflib
from collections.abc import Collection

# Words for one thing, in our other commands or in other tools. Spelling alone would pair --cores with --cost.
_ALIKE = (
    ("--workers", "--cores", "--jobs", "--cpus", "--threads", "--processes", "--parallel", "-j"),
    ("--output", "--folder", "--out", "--output-dir", "--outdir", "--dir", "--directory", "-o"),
    ("--policy", "--allocator", "--strategy"),
    ("--replications", "--runs", "--reps", "--repeats", "--repetitions", "-n"),
    ("--timeout", "--time-limit", "--cutoff", "-t"),
    ("--variant", "--command", "--solver"),
    ("--experiment", "--resume", "--name"),
)


def meant(flag: str, known: Collection[str]) -> str | None:
    alike = [other for words in _ALIKE if flag in words for other in words if other in known]
    longer = [other for other in known if other.startswith(flag) and flag.strip("-")]
    bare = {other.lstrip("-"): other for other in known}
    near = [bare[name] for name in difflib.get_close_matches(flag.lstrip("-").lower(), bare, cutoff=0.7)]
    return next(iter([*alike, *longer, *near]), None)
