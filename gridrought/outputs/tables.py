"""CSV that Excel opens rightly: Persian stays Persian, and text stays text."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from gridrought.core.errors import warn

EXCEL_ROWS = 1_048_575


def _as_text(cell: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else cell
    )


def write_table(table: pd.DataFrame, path: Path, float_format: str = "%.6g") -> None:
    """The index is not written."""
    texts = {
        name: column.map({cell: _as_text(cell) for cell in column.dropna().unique()})
        for name, column in table.items()
        if column.dtype.kind in "OUT"
    }
    table = table.assign(**{str(name): column for name, column in texts.items()}).rename(columns=_as_text)
    table.to_csv(path, index=False, encoding="utf-8-sig", float_format=float_format, lineterminator="\n")


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each table."""
    import xlsxwriter

    options = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "constant_memory": True,
        "nan_inf_to_errors": True,
    }
    with xlsxwriter.Workbook(path, options) as book:
        for name, table in tables.items():
            if len(table) > EXCEL_ROWS:
                warn(f"tables/{name}.csv has more rows than Excel can hold, and is left out of {path.name}.")
                continue
            sheet = book.add_worksheet(name[:31])
            sheet.freeze_panes(1, 0)
            sheet.add_write_handler(str, lambda own, row, column, text, *style: own.write_string(row, column, text))
            sheet.write_row(0, 0, list(map(str, table.columns)))
            for row, cells in enumerate(table.astype(object).where(table.notna(), None).to_numpy().tolist(), 1):
                sheet.write_row(row, 0, cells)
