"""The flags of every command that reads a TABLE."""

from dataclasses import dataclass
from pathlib import Path

from cyclopts import Parameter

from adaptive_runtime._cli.output import note
from adaptive_runtime._types.problem import DEFAULT_PROBLEM
from adaptive_runtime._types.table import Table


@Parameter(name="*", group="Reading the table")
@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a TABLE.

    Attributes:
        features: A CSV file of features, with one problem to a row.
        cutoff: Count a run that took this many seconds or more as a timeout.
        decimal: The decimal mark, . or , for a file in which 1,234 could mean two things.
        encoding: The text encoding, for a file that is neither Unicode nor Windows-1252.
    """

    features: Path | None = None
    cutoff: float | None = None
    decimal: str | None = None
    encoding: str | None = None

    def read(self, path: Path, problem: str = DEFAULT_PROBLEM) -> Table:
        """Read the table, and pass its notes on to the user."""
        from adaptive_runtime._tables.read import read_table

        table = read_table(
            path,
            self.features,
            cutoff=self.cutoff,
            problem=problem,
            decimal=self.decimal,
            encoding=self.encoding,
        )
        for message in table.notes:
            note(f"Note: {message}")
        return table


AS_SAVED = TableOptions()
