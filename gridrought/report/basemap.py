"""What lies around the data: seas, countries, provinces and their names."""

import functools
import gzip
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import affinity, geometry

from gridrought.core.grids import Cells
from gridrought.core.polygons import polygons_of
from gridrought.core.regions import BUNDLE, IRAN, Box, bundled_shapes, shows_iran

_SEAS = [
    ("Caspian\nSea", "دریای\nخزر", 51.3, 38.3),
    ("Persian Gulf", "خلیج فارس", 51.2, 27.05),
    ("Gulf of Oman", "دریای عمان", 59.3, 24.87),
]


class Label(NamedTuple):
    english: str
    persian: str
    lon: float
    lat: float
    is_sea: bool


@dataclass(frozen=True)
class Basemap:
    extent: Box
    focus: list[Any]  # the data are cut to these, if there are any
    countries: list[Any]
    provinces: list[Any]
    labels: list[Label]

    @property
    def aspect(self) -> float:
        """How much longer a degree of latitude is than one of longitude, at the middle of the map."""
        return 1 / max(math.cos(math.radians((self.extent.south + self.extent.north) / 2)), 0.2)


@functools.cache
def _world() -> list[tuple[dict[str, str], Any]]:
    features = json.loads(gzip.decompress((BUNDLE / "countries.geojson.gz").read_bytes()))["features"]
    return [(feature["properties"], geometry.shape(feature["geometry"])) for feature in features]


def _name_of(names: dict[str, str], visible: Any, extent: Box) -> list[Label]:
    """In the middle of the widest stretch of the country that shows, if its name fits there."""
    size = max(extent.east - extent.west, extent.north - extent.south)
    parts = polygons_of(visible)
    if not parts.size:
        return []
    stretch = max(1.0, len(names["name"]) / 2.5)
    narrowed = affinity.scale(max(parts, key=shapely.area), 1 / stretch, 1, origin=(0, 0))
    radius = shapely.maximum_inscribed_circle(narrowed, size / 300)
    x, y = radius.coords[0]
    return [Label(names["name"], names["name_fa"], x * stretch, y, False)] if radius.length > size / 62 else []


@functools.lru_cache(8)
def _basemap(extent: Box, focus: tuple[Any, ...], covered: Any) -> Basemap:
    countries, labels, reach = [], [], extent.padded(1, 1)
    for names, shape in _world():
        for turn in (-360, 0, 360):  # a map may lie across the date line
            if Box(*np.add(shape.bounds, [turn, 0, turn, 0])).overlaps(reach):
                countries.append(shapely.make_valid(shapely.clip_by_rect(affinity.translate(shape, turn), *reach)))
                visible = shapely.intersection(shapely.union_all(polygons_of(countries[-1])), shapely.box(*extent))
                labels += _name_of(names, visible - covered, extent)
    width, height = extent.east - extent.west, extent.north - extent.south
    for english, persian, lon, lat in _SEAS if width < 40 else ():
        if extent.padded(-width / 14, -height / 70).holds(Box(lon, lat, lon, lat)):
            labels += [Label(english, persian, lon, lat, True)] * (not shapely.intersects_xy(covered, lon, lat))
    provinces = list(bundled_shapes("provinces").values()) if extent.overlaps(IRAN) and width < 60 else []
    return Basemap(extent, list(focus), countries, provinces, labels)


def basemap_of(cells: Cells, shapes: Sequence[Any]) -> Basemap:
    """`shapes` outline the region. Without any, a map of most of Iran is cut to its border."""
    extent = cells.extent if cells.is_grid and all(cells.steps) else cells.extent.padded(1, 1)
    focus = tuple(shapes) or (tuple(bundled_shapes("border").values()) if shows_iran(extent) else ())
    covered = shapely.Polygon() if cells.is_grid else shapely.multipoints(np.c_[cells.lon, cells.lat]).buffer(0.4)
    if focus:
        covered = shapely.union_all(shapely.make_valid(focus))
        bounds = covered.bounds if cells.is_grid else shapely.total_bounds([covered, shapely.box(*cells.extent)])
        margin = 0.03 * max(bounds[2] - bounds[0], bounds[3] - bounds[1])
        extent = Box(*map(float, bounds)).padded(margin, margin)
    return _basemap(extent._replace(south=max(extent.south, -90), north=min(extent.north, 90)), focus, covered)
