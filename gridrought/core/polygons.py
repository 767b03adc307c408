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
    lon, lat = cells.edges
    steps = np.diff(chosen.astype(np.int8), prepend=0, append=0, axis=1)
    (rows, firsts), afters = np.nonzero(steps == 1), np.nonzero(steps == -1)[1]
    return shapely.union_all(shapely.box(lon[firsts], lat[rows], lon[afters], lat[rows + 1]))
