"""Regions: a name, a box or a boundary file."""

import functools
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gridrought.core.errors import InputError, suggest
from gridrought.core.limits import require_modest_zip

BUNDLE = Path(__file__).parents[1] / "data"

RegionLike: TypeAlias = str | os.PathLike[str] | Sequence[float]


class Box(NamedTuple):
    """Degrees. `east` passes 180 only for a box across the date line."""

    west: float
    south: float
    east: float
    north: float

    def padded(self, lon: float, lat: float) -> "Box":
        return Box(self.west - lon, self.south - lat, self.east + lon, self.north + lat)

    def holds(self, other: "Box") -> bool:
        return (
            self.west <= other.west
            and other.east <= self.east
            and self.south <= other.south
            and other.north <= self.north
        )

    def overlaps(self, other: "Box") -> bool:
        return (
            self.west < other.east and other.west < self.east and self.south < other.north and other.south < self.north
        )

    def __str__(self) -> str:
        return f"longitude {self.west:g} to {self.east:g}, latitude {self.south:g} to {self.north:g}"


IRAN = Box(44, 25, 64, 40)


@dataclass(frozen=True)
class Region:
    """With `shapes`, the box is their bounds, and a grid has to reach around it."""

    box: Box
    name: str | None = None
    shapes: tuple[Any, ...] = ()


@functools.cache
def bundled_shapes(layer: str) -> dict[str, Any]:
    """The "border" or the "provinces" of Iran, by name."""
    from shapely.geometry import shape

    features = json.loads((BUNDLE / f"iran_{layer}.geojson").read_text(encoding="utf-8"))["features"]
    return {feature["properties"]["name"]: shape(feature["geometry"]) for feature in features}


def shows_iran(extent: Box) -> bool:
    """Whether a grid is mostly Iran's box, and covers at least half of the country."""
    import shapely

    border = bundled_shapes("border")["Iran"]
    return IRAN.padded(4, 4).holds(extent) and border.intersection(shapely.box(*extent)).area > border.area / 2


def _box(values: Sequence[Any]) -> Box:
    try:
        west, south, east, north = (float(value) for value in values)
    except (TypeError, ValueError):
        raise InputError(f"A region's box is four numbers: west, south, east, north. Got {values!r}.") from None
    if not (-90 <= south <= north <= 90 and -360 <= west <= 360 and -360 <= east <= 360):
        raise InputError(f"Region {tuple(values)} is not west, south, east, north in degrees. Check the order.")
    if east - west >= 360:
        return Box(-180, south, 180, north)
    if west > east and (east - west) % 360 > 180:
        raise InputError(f"Region {tuple(values)} has its west to the east of its east. Check the order.")
    start = west if -180 <= west < 180 else (west + 180) % 360 - 180
    return Box(start, south, round(start + (east - west) % 360, 9), north)


def read_polygons(path: Path, with_fields: bool = False) -> tuple[Any, dict[str, np.ndarray]]:
    """In degrees, and their attributes."""
    import pyogrio.errors
    import pyogrio.raw
    import pyproj
    import shapely

    require_modest_zip(path, path)
    try:
        meta, _, geometry, fields = pyogrio.raw.read(path, columns=None if with_fields else [], force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"{path} is not a boundary file: {error} Give GeoJSON, a shapefile or a GeoPackage.") from None
    shapes = shapely.from_wkb([] if geometry is None else geometry)
    kept = shapely.area(shapes) > 0
    shapes = shapes[kept]
    if not shapes.size:
        raise InputError(f"{path} holds no polygon. Give the outline of an area, or a box.")
    if meta["crs"]:
        to_degrees = pyproj.Transformer.from_crs(meta["crs"], 4326, always_xy=True)
        shapes = shapely.transform(shapes, to_degrees.transform, interleaved=False)
    bounds = shapely.total_bounds(shapes)
    if not (abs(bounds) <= [360, 90, 360, 90]).all():
        raise InputError(f"{path} is not in degrees and does not say its projection. Add its .prj file, or its CRS.")
    eastward = shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    if np.ptp(shapely.total_bounds(eastward)[::2]) < np.ptp(bounds[::2]) - 1:  # it lies across the date line
        shapes = eastward
    return shapes, {name: cells[kept] for name, cells in zip(meta["fields"].tolist(), fields, strict=True)}


def _boundary_file(path: Path) -> Region:
    import shapely

    shapes = read_polygons(path)[0]
    return Region(_box(shapely.total_bounds(shapes).tolist()), path.stem, tuple(shapes))


def parse_region(value: RegionLike) -> Region:
    if not isinstance(value, str | os.PathLike):
        return Region(_box(value))
    text = str(value).strip()
    if text.lower() == "iran":
        return Region(IRAN, "Iran")
    if Path(text).suffix and Path(text).expanduser().exists():
        return _boundary_file(Path(text).expanduser())
    if text.count(",") == 3:
        return Region(_box(text.strip("()[]").split(",")))
    provinces = bundled_shapes("provinces")
    for name, shape in provinces.items():
        if name.lower() == text.lower():
            return Region(Box(*shape.bounds), name, (shape,))
    hint = "There is no such file." if Path(text).suffix else suggest(text, ["iran", *provinces])
    raise InputError(f"Unknown region {text!r}. {hint} A region is a name, west,south,east,north or a boundary file.")


def outline_of(region: Region) -> Any:
    """In degrees. "iran" is the land within its border."""
    import shapely

    shapes = region.shapes or ([*bundled_shapes("border").values()] if region.name else [shapely.box(*region.box)])
    return shapely.union_all(shapely.make_valid(shapes))
