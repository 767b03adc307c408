"""Named zones: Iran's provinces, or the polygons of a file."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gridrought.core.errors import InputError, choose, warn
from gridrought.core.grids import Cells
from gridrought.core.regions import Region, bundled_shapes, outline_of, parse_region, read_polygons, shows_iran

ZonesLike: TypeAlias = str | os.PathLike[str]

PERSIAN = {
    "All": "همه",
    "Iran": "ایران",
    "Alborz": "البرز",
    "Ardebil": "اردبیل",
    "Bushehr": "بوشهر",
    "Chahar Mahall and Bakhtiari": "چهارمحال و بختیاری",
    "East Azarbaijan": "آذربایجان شرقی",
    "Esfahan": "اصفهان",
    "Fars": "فارس",
    "Gilan": "گیلان",
    "Golestan": "گلستان",
    "Hamadan": "همدان",
    "Hormozgan": "هرمزگان",
    "Ilam": "ایلام",
    "Kerman": "کرمان",
    "Kermanshah": "کرمانشاه",
    "Khuzestan": "خوزستان",
    "Kohgiluyeh and Buyer Ahmad": "کهگیلویه و بویراحمد",
    "Kordestan": "کردستان",
    "Lorestan": "لرستان",
    "Markazi": "مرکزی",
    "Mazandaran": "مازندران",
    "North Khorasan": "خراسان شمالی",
    "Qazvin": "قزوین",
    "Qom": "قم",
    "Razavi Khorasan": "خراسان رضوی",
    "Semnan": "سمنان",
    "Sistan and Baluchestan": "سیستان و بلوچستان",
    "South Khorasan": "خراسان جنوبی",
    "Tehran": "تهران",
    "West Azarbaijan": "آذربایجان غربی",
    "Yazd": "یزد",
    "Zanjan": "زنجان",
}
_NAME_FIELDS = (r"name.?en\w*", r"name", r"(?!.*fa$).*name.*|نام.*", r".*")  # the likeliest first


@dataclass(frozen=True)
class Zones:
    names: list[str]
    persian: list[str]
    shapes: list[Any]  # in degrees; None stands for all of the data, where that has no outline

    @classmethod
    def of(cls, shapes: dict[str, Any]) -> "Zones":
        return cls(list(shapes), [PERSIAN.get(name, name) for name in shapes], list(shapes.values()))

    @property
    def are_provinces(self) -> bool:
        """Of zones that begin with the whole area."""
        return len(self.names) > 1 and set(self.names[1:]) <= PERSIAN.keys()

    def __add__(self, other: "Zones") -> "Zones":
        return Zones(self.names + other.names, self.persian + other.persian, self.shapes + other.shapes)


def whole_zone(cells: Cells, region: Region | None, beside: Collection[str] = ()) -> Zones:
    """The region; without one, Iran if a grid shows that, or else all of the data. Its name is not among `beside`."""
    if region is None and cells.is_grid:
        region = parse_region("iran") if shows_iran(cells.extent) else Region(cells.extent)
    name = next(name for name in (region and region.name, "All", "The whole area") if name and name not in beside)
    outline = outline_of(region) if region else None
    if outline is not None and not outline.area:  # a point or a line stands for its cells
        outline = outline_of(Region(cells.extent)) if cells.is_grid and all(cells.steps) else None
    return Zones.of({name: outline})


def usual_zones(cells: Cells, region: Region | None) -> Zones:
    """Where the user names none: the whole, and on a grid of Iran its provinces."""
    whole = whole_zone(cells, region if cells.is_grid else None)
    is_iran = whole.names == ["Iran"] and not (region and region.shapes)
    return whole + parse_zones("provinces") if is_iran else whole


def _text(cell: Any) -> str:
    """Old Persian shapefiles hold cp1256 that was read as Latin-1."""
    text = (
        ""
        if cell is None or cell != cell
        else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
    )
    letters = re.sub(r"[\s\d\W]", "", text)
    if len(letters) > 2 and all("\x80" <= letter for letter in letters):  # noqa: SIM300
        for page in ("latin-1", "cp1252"):
            try:
                return text.encode(page).decode("cp1256").translate(str.maketrans("يك", "یک"))
            except UnicodeError:
                continue
    return text


def _from_file(path: Path, field: str | None) -> Zones:
    import shapely

    shapes, fields = read_polygons(path, with_fields=True)
    if field is None:
        texts = [name for name, cells in fields.items() if cells.dtype.kind in "OU" and any(map(_text, cells))]
        field = next((name for form in _NAME_FIELDS for name in texts if re.fullmatch(form, name.lower())), None)
    cells = [None] * len(shapes) if field is None else choose(f"field of {path.name}", field, fields)
    names = np.array([_text(cell) or f"zone {number}" for number, cell in enumerate(cells, 1)])
    persian = next(
        (fields[name] for name in fields if re.fullmatch(r"name.?(fa|persian)|fa.?name", name.lower())), names
    )
    distinct = list(dict.fromkeys(names.tolist()))
    if len(distinct) < len(names):
        warn(f"{path}: polygons with the same {field} are one zone, which leaves {len(distinct)} of {len(names)}.")
    shapes = shapely.make_valid(shapes)
    persian_names = [_text(persian[names == name][0]) or name for name in distinct]
    return Zones(distinct, persian_names, [shapely.union_all(shapes[names == name]) for name in distinct])


def parse_zones(zones: ZonesLike | Zones, field: str | None = None) -> Zones:
    """ "provinces", a boundary file whose `field` holds the names, or any region as one zone."""
    if isinstance(zones, Zones):
        return zones
    if str(zones).strip().lower() == "provinces":
        return Zones.of(bundled_shapes("provinces"))
    if isinstance(zones, str | os.PathLike) and Path(zones).suffix and Path(zones).expanduser().exists():
        return _from_file(Path(zones).expanduser(), field)
    try:
        region = parse_region(zones)
    except InputError as error:
        raise InputError(f"{error} Zones may also be 'provinces'.") from None
    return Zones.of({region.name or "Region": outline_of(region)})
