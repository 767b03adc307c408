"""Numbers, with whichever decimal mark, grouping and minus sign they were typed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridrought.core.errors import InputError
from gridrought.sources.stations.options import TableOptions, how_to_set
from gridrought.sources.stations.sheets import Column, Sheet

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_MISSING = r"(?i)^([-*?._/]*|n/?a|nan|null|none|m|missing|#n/a|nd|no ?data)$"
_TRACE = r"(?i)^(t|tr|trace|ناچیز|جزئی|جزیی)$"
_TIDYING = (
    (r"^\((.*)\)$|^(.*\d) ?-$|^- ", r"-\1\2"),  # accountants' brackets; the trailing minus of right-to-left text
    (r" ?[%٪]$", ""),
    (r"[ '’٬](\d{3})", r"\1"),
    ("،", ","),
)
_MARKS = {"point": (r"\.", ","), "comma": (",", r"\.")}


def _matches(texts: Any, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _surely(texts: Any, decimal: str) -> np.ndarray:
    """Which numbers can only have this decimal mark."""
    mark, group = _MARKS[decimal]
    forms = (
        rf"\d*{mark}(\d{{1,2}}|\d{{4,}})|(0|\d{{4,}})?{mark}\d+|\d*{mark}\d+[eE][-+]?\d+"
        rf"|\d{{1,3}}({group}\d{{3}})+({mark}\d+|{group}\d{{3}})"
    )
    return _matches(texts, rf"^[-+]?({forms})$")


def _evidence(columns: Sequence[Any]) -> set[str]:
    return {decimal for decimal in _MARKS if any(_surely(texts, decimal).any() for texts in columns)}


class Numbers:
    """Reads the columns of one sheet. 1,250 means what the other numbers show that it must."""

    def __init__(self, sheet: Sheet, options: TableOptions, witnesses: Sequence[Column]) -> None:
        self._sheet, self._options, self._witnesses = sheet, options, witnesses
        self._shown: set[str] | None = None

    def _decimal(self, texts: Any) -> str | None:
        if self._options.decimal:
            return self._options.decimal
        if self._shown is None:
            self._shown = _evidence([column.texts for column in self._witnesses])
        shown = _evidence([texts]) or self._shown
        return next(iter(shown)) if len(shown) == 1 else None

    def _with_points(self, column: Column, texts: Any) -> Any:
        commas, points = (_matches(texts, rf"^[-+]?[1-9]\d{{0,2}}{mark}\d{{3}}$") for mark in (",", r"\."))
        decimal = self._decimal(texts) if commas.any() or (points.any() and not self._sheet.typed) else None
        if commas.any() and decimal is None:
            row = int(np.argmax(commas[column.codes]))
            raise InputError(
                f"{self._sheet.origin}, line {self._sheet.lines[row]}: the comma of {column.text(row)} in column "
                f"{column.heading!r} may mark thousands or decimals. Say which is the decimal mark: "
                f"{how_to_set('decimal', 'comma')}, or 'point'."
            )
        by_comma = _surely(texts, "comma") | ((commas | (points & (not self._sheet.typed))) & (decimal == "comma"))
        by_point = _surely(texts, "point") | (commas & (decimal == "point"))
        texts = pc.if_else(by_point, pc.replace_substring(texts, ",", ""), texts)
        texts = pc.if_else(by_comma, pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", "."), texts)
        return pc.replace_substring_regex(texts, r"^([-+]?\d*)[/٫](\d+)$", r"\1.\2")  # Persian's decimal marks

    def read(self, column: Column, traces: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Each row's number or NaN, and whether it holds something else than a number or a word for "missing"."""
        texts = column.texts
        absent = _matches(texts, _MISSING)
        stated = np.ravel(np.array(self._options.missing, object)).tolist()
        absent |= pc.is_in(texts, pa.array(map(str, stated), pa.string())).to_numpy(zero_copy_only=False)
        if not (_matches(texts, _NUMBER) | absent).all():
            for pattern, replacement in _TIDYING + ((_TRACE, "0"),) * traces:
                texts = pc.replace_substring_regex(texts, pattern, replacement)
        texts = self._with_points(column, texts)
        valid = _matches(texts, _NUMBER)
        values = pc.if_else(valid & ~absent, texts, "nan").cast(pa.float64()).to_numpy()
        codes = [float(code) for code in stated if _matches(pa.array([str(code)]), _NUMBER)[0]]
        return np.where(np.isin(values, codes), np.nan, values + 0.0)[column.codes], (~valid & ~absent)[column.codes]
