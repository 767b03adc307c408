"""Kriging of the normals of each calendar month, and then of each step's departures from them.

The normals come from all stations, so a cell's climate does not jump when a station opens or closes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridrought.core.calendars import Steps
from gridrought.prepare.gridding.terrain import Terrain
from gridrought.prepare.gridding.variograms import Fitter, Variogram
from gridrought.prepare.network import Sites, distances, patterns, seasonal_normals

FEWEST_STATIONS = 3
_FEWEST_FOR_DRIFT, _LEAST_RELIEF = 8, 0.15  # stations, and the deviation of their heights in km
_FEWEST_YEARS = 5  # behind a station's own normals
_TRACE = 1e-3  # the least normal that is divided by


class System:
    """The kriging equations of one set of stations, solved once for all steps and cells."""

    def __init__(self, correlation: np.ndarray, heights: np.ndarray | None) -> None:
        n = self.size = len(correlation)
        self.drift = heights is not None and n >= _FEWEST_FOR_DRIFT and heights.std() >= _LEAST_RELIEF
        matrix = np.zeros((n + 1 + self.drift,) * 2)
        matrix[:n, :n] = correlation
        matrix[:n, n] = matrix[n, :n] = 1
        if self.drift:
            matrix[:n, -1] = matrix[-1, :n] = heights
        self._inverse = np.linalg.inv(matrix)

    def weights(self, correlation: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (station, cell) correlations: the weights, and each cell's variance as a share of the sill."""
        right = np.vstack([correlation, np.ones(heights.size), heights][: 2 + self.drift])
        solved = self._inverse @ right
        return solved[: self.size], (1 - np.einsum("ij,ij->j", solved, right)).clip(min=0)

    def left_out(self) -> np.ndarray:
        """Column i estimates station i from the others (Dubrule 1983)."""
        block = self._inverse[: self.size, : self.size]
        weights = -block / block.diagonal()
        np.fill_diagonal(weights, 0)
        return weights

    def sills(self, values: np.ndarray) -> np.ndarray:
        """Of each step, by restricted maximum likelihood."""
        quadratic = np.einsum("ij,ij->i", values @ self._inverse[: self.size, : self.size], values)
        return quadratic.clip(min=0) / (self.size - 1 - self.drift)


@dataclass(frozen=True)
class KrigingSettings:
    variogram: Variogram | str
    drift: bool
    height_scale: float
    normals: bool


def _km(first: Sites, second: Sites, height_scale: float) -> np.ndarray:
    flat = distances(first, second)
    return np.hypot(flat, height_scale * np.subtract.outer(first.height, second.height)) if height_scale else flat


class _Normals:
    """On the interpolation scale. A station with too short a record gets its normals from the others."""

    def __init__(self, means: np.ndarray, own: np.ndarray, stations: Sites, settings: KrigingSettings) -> None:
        self._known, self._sites, self._height_scale = means[:, own], stations.take(own), settings.height_scale
        self._shape = settings.variogram if isinstance(settings.variogram, Variogram) else Variogram()
        correlation = self._shape.correlation(_km(self._sites, self._sites, self._height_scale))
        self._system = System(correlation, self._sites.height if settings.drift else None)
        self.own, self.borrowing = own, np.setdiff1d(np.arange(means.shape[1]), own)
        self._lent = self._weights(stations.take(self.borrowing))[0]
        self.at_stations = means.copy()
        self.at_stations[:, self.borrowing] = self._known @ self._lent

    def _weights(self, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
        return self._system.weights(self._shape.correlation(_km(self._sites, sites, self._height_scale)), sites.height)

    def at(self, cells: Sites) -> tuple[np.ndarray, np.ndarray]:
        weights, variance = self._weights(cells)
        return self._known @ weights, np.multiply.outer(self._system.sills(self._known), variance)

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Without station i: its normals (season, i), and those of the stations that borrow theirs (season, i, j)."""
        alone = self.at_stations.copy()
        alone[:, self.own] = self._known @ self._system.left_out()
        borrowed = np.repeat(self.at_stations[:, None, self.borrowing], alone.shape[1], axis=1)
        borrowed[:, self.own] -= (self._known - alone[:, self.own])[:, :, None] * self._lent
        return alone, borrowed


class Kriging:
    def __init__(
        self,
        values: np.ndarray,
        steps: Steps,
        chosen: np.ndarray,
        stations: Sites,
        cells: Sites,
        terrain: Terrain,
        settings: KrigingSettings,
    ) -> None:
        self._stations, self._cells, self._terrain, self._ratios = stations, cells, terrain, terrain.ratios
        self._scaled = terrain.forward(values, stations.height)
        months, self._seasons = np.unique(steps.months % 12, return_inverse=True)
        means, counts = seasonal_normals(values if self._ratios else self._scaled, self._seasons, months.size, chosen)
        enough = (counts >= _FEWEST_YEARS * (28 if steps.freq == "day" else 1)).all(axis=0)
        self._normals, self._field = None, self._scaled
        if settings.normals and enough.sum() > max(FEWEST_STATIONS, enough.size / 4):
            if self._ratios:  # a rainless July must not be divided by
                means = terrain.forward(means + 0.1 * means.mean(axis=0) + _TRACE, stations.height)
            self._normals = _Normals(means, np.flatnonzero(enough), stations, settings)
            self._field = self._departures(self._scaled, self._normals.at_stations[self._seasons])
            self._cell_normals = self._normals.at(cells)
        self._drift = settings.drift and self._normals is None
        self._between, self._to_cells = (
            _km(stations, stations, settings.height_scale),
            _km(stations, cells, settings.height_scale),
        )

        self._shapes: list[tuple[Variogram, list[Variogram]]]
        if isinstance(settings.variogram, Variogram):
            self._shapes = [(settings.variogram, [settings.variogram] * enough.size)]
        else:
            fitter, fitted_on = Fitter(self._between), np.where(enough | (self._normals is None), self._field, np.nan)
            samples = fitted_on[:, None] if settings.variogram == "monthly" else [fitted_on[chosen]]
            self._shapes = [fitter.choose(sample) for sample in samples]

    @property
    def words(self) -> str:
        shape = "fitted to each step" if len(self._shapes) > 1 else self._shapes[0][0]
        return f"kriging{' of normals and departures' * (self._normals is not None)}, variogram {shape}"

    def _departures(self, scaled: np.ndarray, normals: np.ndarray) -> np.ndarray:
        return scaled / normals.clip(min=_TRACE) if self._ratios else scaled - normals

    def _restored(self, departures: np.ndarray, normals: np.ndarray) -> np.ndarray:
        return departures * normals.clip(min=_TRACE) if self._ratios else departures + normals

    def _groups(self, rows: np.ndarray, fewest: int) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        """The stations that report, the positions in `rows` of the steps in which they do, and those steps' fit."""
        for present, which in patterns(~np.isnan(self._field[rows])):
            if present.size >= fewest:
                yield from (
                    ((present, which[[at]], rows[step]) for at, step in enumerate(which))
                    if len(self._shapes) > 1
                    else [(present, which, 0)]
                )

    def _system(self, shape: Variogram, present: np.ndarray) -> System:
        correlation = shape.correlation(self._between[np.ix_(present, present)])
        return System(correlation, self._stations.height[present] if self._drift else None)

    def at_cells(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimates of these steps, and their variance."""
        estimates, variance = np.full((2, rows.size, self._cells.lat.size), np.nan)
        last_shape, to_cells = None, self._to_cells
        for present, which, fit in self._groups(rows, FEWEST_STATIONS):
            shape, values = self._shapes[fit][0], self._field[np.ix_(rows[which], present)]
            if shape != last_shape:
                last_shape, to_cells = shape, shape.correlation(self._to_cells)
            system = self._system(shape, present)
            weights, share = system.weights(to_cells[present], self._cells.height)
            estimates[which], variance[which] = values @ weights, np.multiply.outer(system.sills(values), share)
        if self._normals is not None:
            normals, doubt = (part[self._seasons[rows]] for part in self._cell_normals)
            variance = variance * (normals**2 + doubt) + estimates**2 * doubt if self._ratios else variance + doubt
            estimates = self._restored(estimates, normals)
        result = self._terrain.back(estimates, self._cells.height, rows)
        return result, self._terrain.variance_back(variance, result)

    def left_out(self) -> np.ndarray:
        estimates, normals = np.full(self._field.shape, np.nan), self._normals
        alone, borrowed = normals.left_out() if normals else (np.empty(0), np.empty(0))
        for present, rows, fit in self._groups(np.arange(len(estimates)), FEWEST_STATIONS + 1):
            shapes, weights = [self._shapes[fit][1][station] for station in present], np.empty((present.size,) * 2)
            for shape in set(shapes):
                columns = [each == shape for each in shapes]
                weights[:, columns] = self._system(shape, present).left_out()[:, columns]
            found = self._field[np.ix_(rows, present)] @ weights
            # A station that borrows its normals has borrowed from the one left out, too.
            for place, station in enumerate(normals.borrowing if normals else ()):
                if station in present:
                    lent = borrowed[:, present, place][self._seasons[rows]]
                    change = (
                        self._departures(self._scaled[rows, station, None], lent) - self._field[rows, station, None]
                    )
                    found += change * weights[np.searchsorted(present, station)]
            estimates[np.ix_(rows, present)] = found
        return self._terrain.back(
            self._restored(estimates, alone[self._seasons]) if normals else estimates, self._stations.height
        )
