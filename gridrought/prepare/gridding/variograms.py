"""The shape of a variogram, stated or fitted. Its sill is estimated at each step, and does not change the weights."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from gridrought.core.errors import InputError, choose, suggest

VariogramLike: TypeAlias = Literal["fitted", "monthly"] | Mapping[str, Any] | None


@dataclass(frozen=True)
class Variogram:
    model: str = "exponential"  # exp(-h / range); or "spherical", which reaches its sill at the range
    range_km: float = 1000.0
    nugget: float = 0.0  # as a share of the sill

    def __post_init__(self) -> None:
        choose("variogram model", self.model, dict.fromkeys(("exponential", "spherical")))
        if not isinstance(self.range_km, Real) or not 0.1 <= self.range_km <= 20_000:
            raise InputError(f"A variogram's range_km is from 0.1 to 20000; got {self.range_km!r}.")
        if not isinstance(self.nugget, Real) or not 0 <= self.nugget < 1:
            raise InputError(f"A variogram's nugget is a share of its sill, from 0 to under 1; got {self.nugget!r}.")

    def correlation(self, km: np.ndarray) -> np.ndarray:
        reach = km / self.range_km
        shape = (
            np.exp(-reach) if self.model == "exponential" else np.where(reach < 1, 1 - 1.5 * reach + 0.5 * reach**3, 0)
        )
        return np.where(km < 1e-6, 1, (1 - self.nugget) * shape) if self.nugget else shape

    def __str__(self) -> str:
        return f"{self.model}, range {self.range_km:.4g} km, nugget {self.nugget:g}"


def parse_variogram(stated: VariogramLike | str) -> Variogram | str:
    if stated is not None and not isinstance(stated, Mapping):
        return choose("variogram", stated, {"fitted": "fitted", "monthly": "monthly"})
    known = [each.name for each in fields(Variogram)]
    for name in set(stated or ()) - set(known):
        raise InputError(f"A variogram has no key {name!r}. {suggest(name, known)}")
    return Variogram(**stated or {})


class Fitter:
    """Weighted least squares over all pairs of stations, among a fixed set of shapes.

    A station's pairs can be taken out of the sums, so its leave-one-out estimate gets a fit that never saw it.
    """

    def __init__(self, km: np.ndarray) -> None:
        spacing = np.median(np.sort(km, axis=1)[:, 1])
        ranges = (spacing * 2.0 ** np.arange(-1, 5.5, 0.5)).clip(0.1, 20_000)
        self.shapes = [
            Variogram("exponential", float(r), nugget) for r in ranges for nugget in (0.0, 0.05, 0.1, 0.2, 0.4)
        ]
        self._weights = np.where(km > 0, 1 / (km + spacing) ** 2, 0)  # near pairs decide the kriging weights
        self._curves = np.stack([(1 - shape.correlation(km)).astype(np.float32) for shape in self.shapes], axis=1)

    def choose(self, values: np.ndarray) -> tuple[Variogram, list[Variogram]]:
        """For these (step, station) values: the best shape, and the best without each station."""
        present = (~np.isnan(values)).astype(np.float64)
        values = np.nan_to_num(values)
        squares = (values**2).T @ present
        halves, counts = (squares + squares.T) / 2 - values.T @ values, present.T @ present
        cross = np.einsum("isj,ij->is", self._curves, self._weights * halves)
        norm = np.einsum("isj,isj,ij->is", self._curves, self._curves, self._weights * counts)
        whole = cross.sum(axis=0), norm.sum(axis=0)

        def best(cross: np.ndarray, norm: np.ndarray) -> np.ndarray:
            return np.argmax(cross**2 / norm.clip(min=1e-300), axis=-1)

        return self.shapes[best(*whole)], [self.shapes[at] for at in best(whole[0] - 2 * cross, whole[1] - 2 * norm)]
