"""Runs from JSON: hyperfine's export, or records such as our own export holds."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from adaptive_runtime._tables import limits
from adaptive_runtime._tables.hyperfine import read_hyperfine
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._tables.runs_sheet import read_runs
from adaptive_runtime._tables.sheet import Row, Sheet
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.run import Run


def read_json(text: str, source: str, reading: Reading) -> list[Run]:
    # The parser builds a whole list before it returns, so what it would build is counted first.
    limits.within(limits.MAX_ROWS, text.count("{") + text.count("[") - 1, "objects and lists", source)
    limits.within(limits.MAX_CELLS, text.count(","), "values", source)
    documents = list(_documents(text, source))
    if all(isinstance(document, dict) and "results" in document for _, document in documents):
        return [run for _, document in documents for run in read_hyperfine(document, source, reading)]
    if len(documents) == 1 and isinstance(documents[0][1], list):
        documents = list(enumerate(documents[0][1], start=1))
    if not documents or not all(isinstance(record, dict) for _, record in documents):
        raise InputError(
            f"{source} is JSON, but not runs. Give hyperfine's export, or one object for each run."
        )
    return read_records(documents, source, reading)


def read_records(
    records: Sequence[tuple[int, Mapping[Any, Any]]], source: str, reading: Reading
) -> list[Run]:
    """Runs from one mapping each, which comes with its line or its place in a list."""
    return read_runs(_as_sheet(records, source), replace(reading, decimal="."))


def _documents(text: str, source: str) -> Iterator[tuple[int, Any]]:
    """Each JSON value in the text, with the line on which it starts."""
    decoder, place, line = json.JSONDecoder(), 0, 1
    for number in range(limits.MAX_ROWS + 2):
        limits.within(limits.MAX_ROWS, number, "or more records", source)
        start = json.decoder.WHITESPACE.match(text, place).end()  # type: ignore[attr-defined]
        if start == len(text):
            return
        line += text.count("\n", place, start)
        try:
            document, place = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{source}, line {error.lineno} is not valid JSON: {error.msg}. Correct it."
            ) from None
        except (RecursionError, ValueError):
            raise InputError(f"{source}, line {line} nests too deeply or has too long a number.") from None
        yield line, document
        line += text.count("\n", start, place)


def _as_sheet(records: Sequence[tuple[int, Mapping[Any, Any]]], source: str) -> Sheet:
    header = list(dict.fromkeys(name for _, record in records for name in record))
    limits.within(limits.MAX_ROWS, len(records), "records", source)
    limits.within(limits.MAX_COLUMNS, len(header), "fields", source)
    limits.within(limits.MAX_CELLS, len(header) * len(records), "cells", source)
    rows = [Row(line, [_cell(record.get(name)) for name in header]) for line, record in records]
    return Sheet(source, [_cell(name) for name in header], rows)


def _cell(value: object) -> str:
    # JSON can spell half of a surrogate pair, which no file could store again.
    return "" if value is None else str(value).strip().encode(errors="replace").decode()
