"""Features from a sheet with one problem to a row."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from adaptive_runtime._tables import headings
from adaptive_runtime._tables.numbers import Numbers, UnreadableError, is_missing, is_number
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._tables.sheet import Row, Sheet
from adaptive_runtime._types.display import count, some
from adaptive_runtime._types.errors import InputError

COST_COLUMN = "feature_seconds"

_TRUTHS = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class FeatureSheet:
    """Features by problem, and the seconds that finding them took."""

    features: dict[str, dict[str, float]]
    costs: dict[str, float]


def read_features(sheet: Sheet, reading: Reading) -> FeatureSheet:
    names_at, columns = _columns(sheet)
    numeric = {index for index in columns if is_numeric(sheet, index)}
    numbers = Numbers(
        itertools.chain.from_iterable(map(sheet.column, numeric)), reading.decimal, sheet.separator
    )
    described, gaps = FeatureSheet({}, {}), []
    spellings: dict[str, str] = {}
    for row in sheet.rows:
        if not (problem := row.cells[names_at]):
            raise sheet.error(row, "the problem is empty. Name it on every row.")
        known = [index for index in columns if not _is_gap(row.cells[index], index in numeric)]
        gaps += [row.line] * (len(columns) - len(known))
        values = dict(_feature(sheet, row, index, numbers if index in numeric else None) for index in known)
        # "Stiff" and "stiff" are one category, which goes by its first spelling.
        values = {spellings.setdefault(n.casefold(), n) if "=" in n else n: v for n, v in values.items()}
        if COST_COLUMN in values:
            described.costs[problem] = values.pop(COST_COLUMN)
        if described.features.setdefault(problem, values) != values:
            raise sheet.error(row, f"problem {problem!r} already has other features. Keep one row for it.")
    if gaps:
        where = some(list(dict.fromkeys(gaps)))
        reading.note(
            f"{sheet.source}: {count(len(gaps), 'value')} missing, and taken as unknown (line {where})."
        )
    return described


def parse_features(pairs: Sequence[str], expected: Sequence[str], decimal: str | None) -> dict[str, float]:
    """Features typed as NAME=VALUE. A value is a number, unless `expected` has categories of that name."""
    numbers = Numbers((), decimal)
    categorical = {name.partition("=")[0].casefold() for name in expected if "=" in name}
    features = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"{pair!r} is not NAME=VALUE. For a file of features, pass --features.")
        if name.casefold() in categorical or (name not in expected and not is_number(value)):
            features[f"{name}={value}"] = 1.0
        elif not is_missing(value):
            try:
                features[name] = _TRUTHS[value.lower()] if value.lower() in _TRUTHS else numbers.number(value)
            except UnreadableError as error:
                raise InputError(f'{name} is "{value}", {error}') from None
    return features


def _columns(sheet: Sheet) -> tuple[int, list[int]]:
    named = [index for index, heading in enumerate(sheet.header) if heading]
    roles = sorted(
        (found[1], i) for i in named if (found := headings.role(sheet.header[i])) and found[0] == "problem"
    )
    if not roles and any(map(is_number, sheet.header)):
        raise InputError(
            f"{sheet.source} has no header. Start it with one such as problem,species,reactions."
        )
    names_at = roles[0][1] if roles else next(i for i in range(len(sheet.header)) if any(sheet.column(i)))
    columns = [index for index in named if index != names_at]
    if not columns:
        raise InputError(f"{sheet.source} has no features. Add a column for each beside the problems' names.")
    name, times = Counter(sheet.header[index] for index in columns).most_common(1)[0]
    if times > 1:
        raise InputError(f"{sheet.source} has {times} columns named {name!r}. Give each a name of its own.")
    return names_at, columns


def is_numeric(sheet: Sheet, index: int) -> bool:
    """Mostly numbers, so that one mistyped number is an error and does not turn a column into categories."""
    filled = [cell for cell in sheet.column(index) if not is_missing(cell)]
    return 2 * sum(map(is_number, filled)) >= len(filled)


def _is_gap(cell: str, numeric: bool) -> bool:
    return is_missing(cell) and (numeric or cell.lower() != "none")  # "none" is a usual category


def _feature(sheet: Sheet, row: Row, index: int, numbers: Numbers | None) -> tuple[str, float]:
    name, cell = sheet.header[index], row.cells[index]
    if numbers and headings.key(name) == COST_COLUMN:
        return COST_COLUMN, sheet.read(row, index, numbers.seconds)
    if numbers:
        return name, sheet.read(row, index, numbers.number)
    return (name, _TRUTHS[cell.lower()]) if cell.lower() in _TRUTHS else (f"{name}={cell}", 1.0)
