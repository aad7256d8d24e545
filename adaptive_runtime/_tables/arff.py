"""The dense ARFF files of an ASlib scenario. SciPy's reader does not take their text columns."""

import csv
import re
from pathlib import Path

from adaptive_runtime._tables import limits
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._tables.sheet import Row, Sheet
from adaptive_runtime._types.errors import InputError

_ATTRIBUTE = re.compile(r"""@attribute\s+(?:'([^']*)'|"([^"]*)"|(\S+))""", re.IGNORECASE)


def read_arff(path: Path, reading: Reading) -> Sheet:
    text = reading.text(path)
    limits.within(limits.MAX_ROWS, text.count("\n"), "lines", path)
    limits.within(limits.MAX_CELLS, text.count(","), "cells", path)
    header: list[str] = []
    rows: list[Row] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if attribute := _ATTRIBUTE.match(line):
            if rows:
                raise InputError(f"{path}, line {number} has an attribute after the data. Move it up.")
            header.append(attribute[1] or attribute[2] or attribute[3] or "")
        elif line and line[0] not in "%@":
            limits.within(limits.MAX_COLUMNS, len(header), "columns", path)
            limits.within(limits.MAX_LINE, len(line), "characters in a line", path)
            rows.append(Row(number, _cells(line, f"{path}, line {number}", len(header))))
    if not rows:
        raise InputError(f"{path} has no rows under @DATA. Fetch the scenario again.")
    return Sheet(str(path), header, rows)


def _cells(line: str, where: str, width: int) -> list[str]:
    if quote := re.search("""(?:^|,) *(['"])""", line):
        try:
            cells = next(csv.reader([line], quotechar=quote[1], escapechar="\\", skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{where} cannot be read: {error}. Correct it.") from None
    else:
        cells = line.split(",")
    if len(cells) != width:
        raise InputError(f"{where} has {len(cells)} values for {width} attributes. Correct it.")
    return [cell.strip() for cell in cells]
