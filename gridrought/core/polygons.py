"""Polygons from cells, and from what clipping leaves."""

from typing import Any

import numpy as np
import shapely

from gridrought.core.grids import Cells


def polygons_of(shapes: Any) -> Any:
    """Outer rings anticlockwise and holes clockwise, without any lines and points."""
    parts = shapely.get_parts(shapely.get_parts(np.array(shapes, dtype=object)))
    return shapely.orient_polygons(parts[shapely.area(parts) > 0])


def merged_cells(chosen: np.ndarray, cells: Cells) -> Any:
    """The outline of some cells of an ascending grid."""
    from rasterio import features

    (lon, lat), mask = cells.edges, np.ascontiguousarray(chosen, np.uint8)
    parts = np.array(
        [
            shapely.Polygon(found["coordinates"][0], found["coordinates"][1:])
            for found, _ in features.shapes(mask, mask)
        ],
        object,
    )
    placed = shapely.transform(parts, lambda at: np.c_[lon[at[:, 0].astype(int)], lat[at[:, 1].astype(int)]])
    return shapely.MultiPolygon(list(polygons_of(shapely.make_valid(placed))))
