"""Failed runs in words."""

from collections import Counter
from collections.abc import Sequence

from adaptive_runtime._report.page import Block, Folded, Verbatim
from adaptive_runtime._types.display import count, gist, some
from adaptive_runtime._types.run import Run
from adaptive_runtime.policies.performance._blame import Fault

_MAX_MESSAGES = 30
_LONGEST_MESSAGE = 4_000


def describe(fault: Fault) -> str:
    how = "is broken" if fault.broken else f"fails {fault.extent}"
    if fault.extent == "always" and not fault.broken:
        how = "is suspected"
    lines = [
        f"{fault.culprit} {how}: {count(fault.failures, 'failed run')} of "
        f"{count(len(fault.versions), 'variant')}, on {some(fault.problems, 3)}.",
        f"  Latest error: {gist(fault.message)}",
    ]
    if fault.suspects:
        lines.append(f"  Not ruled out: {some(fault.suspects, 8)}. Run each with other partners to tell.")
    elif fault.extent == "always" and not fault.broken:
        lines.append("  Those are too few failures to call it broken.")
    if fault.cleared:
        lines.append(f"  Cleared: {some(fault.cleared, 8)}.")
    return "\n".join(lines)


def describe_blameless(failures: int, problems: Sequence[str]) -> str:
    return (
        f"No variant is blamed for {count(failures, 'failed run')} on {some(problems, 3)}, "
        "since every variant tried there failed on the same problem or seed."
    )


def messages(runs: Sequence[Run]) -> list[Block]:
    """The commonest errors in full, each with what it takes to run it again."""
    failed = [run for run in runs if run.status == "error"]
    latest = {(run.variant, gist(run.error)): run for run in failed}
    counts = Counter((run.variant, gist(run.error)) for run in failed)
    blocks: list[Block] = [
        Folded(
            f"{variant}, {count(times, 'run')}: {line}",
            [
                f"Latest on {latest[variant, line].problem}, with seed {latest[variant, line].seed}.",
                Verbatim(latest[variant, line].error[-_LONGEST_MESSAGE:] or line),
            ],
        )
        for (variant, line), times in counts.most_common(_MAX_MESSAGES)
    ]
    if (more := len(counts) - _MAX_MESSAGES) > 0:
        blocks.append(f"`adaptive-runtime history export` lists the {count(more, 'rarer message')} too.")
    return blocks
