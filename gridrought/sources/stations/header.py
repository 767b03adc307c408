"""What each column of a sheet is for."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from gridrought.core.errors import InputError, suggest
from gridrought.sources.stations.dates import looks_like_date
from gridrought.sources.stations.options import TableOptions
from gridrought.sources.stations.sheets import Column, Sheet
from gridrought.sources.stations.words import Named, key, plain, role_of, split_units, unit_word, variable_of

DATE_ROLES = ("date", "year", "month", "day")


@dataclass
class Header:
    sheet: Sheet
    roles: dict[str, list[Column]] = field(default_factory=dict)  # the likeliest first
    variables: list[tuple[Named, Column]] = field(default_factory=list)
    others: list[Column] = field(default_factory=list)

    def get(self, role: str) -> Column | None:
        return next(iter(self.roles.get(role, ())), None)

    @property
    def headings(self) -> str:
        return ", ".join(filter(None, (column.heading for column in self.sheet.columns[:40])))

    @property
    def numeric(self) -> list[Column]:
        """The columns that can show the table's decimal mark."""
        places = [column for role in ("lat", "lon", "elevation", "value") for column in self.roles.get(role, ())]
        return [*places, *(column for _, column in self.variables), *self.others]


def find_column(sheet: Sheet, wanted: str) -> Column | None:
    """By its heading as it stands, or loosely, or by its position: "#9"."""
    if re.fullmatch(r"#\d+", wanted) and 1 <= int(wanted[1:]) <= len(sheet.columns):
        return sheet.columns[int(wanted[1:]) - 1]
    for form in (str.strip, key, lambda text: key(split_units(text)[0])):
        found = [at for at, column in enumerate(sheet.columns) if form(column.heading) == form(wanted)]
        if len(found) > 1:
            choices = " or ".join(f"'#{at + 1}'" for at in found)
            raise InputError(
                f"{sheet.origin} has {len(found)} columns named {wanted!r}. Name one by position: {choices}."
            )
        if found:
            return sheet.columns[found[0]]
    return None


def absent_column(wanted: str, sheets: list[Sheet]) -> str:
    headings = dict.fromkeys(column.heading for sheet in sheets for column in sheet.columns[:40] if column.heading)
    return f"{sheets[0].origin} has no column {wanted!r}. {suggest(wanted, headings)}"


def _with_units_row(sheet: Sheet) -> Sheet:
    """A row of units under the header joins it."""
    cells = [column.text(0) for column in sheet.columns]
    units = r"(?i)°?[cfk]|deg ?[cfk]?|mm(/\w+)?|cm|in(ch)?(es)?|m|%|[hk]pa|mb|m/s|km/h|knots?|kt|h(ours?)?|m3/s|mcm|hm3"
    is_unit = [bool(re.fullmatch(units, unit_word(cell))) for cell in cells]
    if sheet.lines.size < 2 or not any(is_unit) or any(re.match(r"[-+]?\d", cell) for cell in cells):
        return sheet
    rest = sheet[np.arange(sheet.lines.size) > 0]
    columns = [
        replace(column, heading=f"{column.heading} ({unit_word(cell)})")
        if variable_of(column.heading) and cell.strip("-")
        else column
        for column, cell in zip(rest.columns, cells, strict=True)
    ]
    return replace(rest, columns=columns)


def _joined(columns: list[Column]) -> Column:
    """Several columns that together name a station, such as an aquifer and a well."""
    if len(columns) == 1:
        return columns[0]
    import pyarrow.compute as pc

    cells = pc.binary_join_element_wise(*(column.texts.take(column.codes) for column in columns), " / ")
    return Column.of(" / ".join(column.heading for column in columns), cells)


def _holds_dates(column: Column) -> bool:
    words = [word for word in column.texts[:200].to_pylist() if word]
    return sum(looks_like_date(word) and not word.isdecimal() for word in words) > 0.8 * len(words)


def read_header(sheet: Sheet, options: TableOptions) -> Header:
    sheet = _with_units_row(sheet)
    header, taken = Header(sheet), list[Column]()
    for name, stated in options.variables.items():
        if stated.name and (column := find_column(sheet, stated.name)):
            known = variable_of(column.heading)
            header.variables.append((Named(name, known.units if known else _units_in(column.heading)), column))
            taken.append(column)
    for role, names in options.columns.items():
        found = [column for name in np.ravel(names).tolist() if (column := find_column(sheet, name))]
        if len(found) == np.size(names):
            header.roles[role] = [_joined(found)]
            taken += found

    ranked = []
    renamed = {name for name, stated in options.variables.items() if stated.name}
    for column in (column for column in sheet.columns if column not in taken):
        meant, variable = role_of(column.heading), variable_of(column.heading)
        if meant and meant[0] not in header.roles:
            ranked += [(meant[1], meant[0], column)] * bool(column.filled.any())
        elif variable and variable.name not in renamed and not options.holds:
            header.variables.append((variable, column))
        elif not meant and (plain(column.heading) or column.filled.any()):
            header.others.append(column)
    for _, meaning, column in sorted(ranked, key=lambda entry: entry[0]):
        header.roles.setdefault(meaning, []).append(column)

    if not header.get("date") and not header.get("year"):  # whatever a column of dates is called
        candidates = [*filter(None, map(header.get, ("day", "month"))), *header.others[:3]]
        if dated := next((column for column in candidates if column.filled.any() and _holds_dates(column)), None):
            header.roles |= {"date": [dated], "month": [], "day": []}
            header.others = [column for column in header.others if column is not dated]
    return header


def _units_in(heading: str) -> str | None:
    return split_units(heading)[1] if re.search(r"[(\[]", heading) else None
