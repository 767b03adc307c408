"""The faults of a station table, which travel with its dataset from the reader to the checks."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr


class BadRow(NamedTuple):
    file: str
    line: int
    station: str
    kind: str
    fault: str


def bad_row_attrs(rows: Sequence[BadRow]) -> dict[str, str]:
    """As text, so that the dataset can be saved."""
    return {"bad_rows": json.dumps(rows, ensure_ascii=False)} if rows else {}


def bad_rows_of(dataset: xr.Dataset) -> list[BadRow]:
    return [BadRow(*row) for row in json.loads(dataset.attrs.get("bad_rows", "[]"))]
