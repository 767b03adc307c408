"""CSV that Excel opens rightly: Persian stays Persian, and text stays text."""

from pathlib import Path

import pandas as pd


def _as_text(cell: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else cell
    )


def write_table(table: pd.DataFrame, path: Path, float_format: str = "%.6g") -> None:
    """The index is not written."""
    texts = {name: column.map(_as_text) for name, column in table.items() if column.dtype.kind in "OUT"}
    table = table.assign(**{str(name): column for name, column in texts.items()}).rename(columns=_as_text)
    table.to_csv(path, index=False, encoding="utf-8-sig", float_format=float_format, lineterminator="\n")
