"""Laws of duration and of severity, by maximum likelihood, for each row of a (cell, event) table padded with NaN."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gridrought.kernels.copulas import weibull_shapes

LAWS = ("exponential", "gamma", "weibull", "lognormal")


class Marginals(NamedTuple):
    """Each is (law, cell), as scipy.stats has them."""

    shape: np.ndarray
    scale: np.ndarray
    aic: np.ndarray

    @property
    def best(self) -> np.ndarray:
        return np.nan_to_num(self.aic, nan=np.inf).argmin(axis=0)

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """Of (cell, any) values, under each cell's best law."""
        best, cells = self.best, np.arange(self.aic.shape[1])
        shape, x = self.shape[best, cells, None], values / self.scale[best, cells, None]
        with np.errstate(divide="ignore", over="ignore"):
            weibull, lognormal = -np.expm1(-(x**shape)), special.ndtr(np.log(x) / shape)
        return np.select([best[:, None] == 1, best[:, None] == 3], [special.gammainc(shape, x), lognormal], weibull)

    def quantile(self, chances: np.ndarray) -> np.ndarray:
        """For the first cell."""
        law = self.best[0]
        shape, scale = self.shape[law, 0], self.scale[law, 0]
        if law in (1, 3):
            return scale * (special.gammaincinv(shape, chances) if law == 1 else np.exp(shape * special.ndtri(chances)))
        return scale * (-np.log1p(-chances)) ** (1 / shape)


def fit_marginals(values: np.ndarray) -> Marginals:
    """Every row needs a value. Where all are equal, only the exponential law is fitted."""
    logs, size = np.log(values), np.count_nonzero(~np.isnan(values), axis=1)
    mean, mean_log, deviation = np.nanmean(values, axis=1), np.nanmean(logs, axis=1), np.nanstd(logs, axis=1)
    deviation = np.where(deviation > 1e-4, deviation, np.nan)
    gap = np.log(mean) - mean_log + 0 * deviation
    gamma = (1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap)
    for _ in range(25):
        gamma *= (np.log(gamma) - special.digamma(gamma)) / gap
    weibull, centred = 1.28 / deviation, logs - mean_log[:, None]
    weibull_shapes(centred, weibull)
    log_scale = mean_log + np.log(np.nansum(np.exp(weibull[:, None] * centred), axis=1) / size + 0 * weibull) / weibull
    each = [
        -np.log(mean) - 1,
        (gamma - 1) * mean_log - gamma - gamma * np.log(mean / gamma) - special.gammaln(gamma),
        np.log(weibull) + (weibull - 1) * mean_log - weibull * log_scale - 1,
        -mean_log - np.log(deviation) - (np.log(2 * np.pi) + 1) / 2,
    ]
    shape, scale = (
        np.stack([np.ones_like(mean), gamma, weibull, deviation]),
        np.stack([mean, mean / gamma, np.exp(log_scale), np.exp(mean_log)]),
    )
    return Marginals(shape, scale, np.array([[2], [4], [4], [4]]) - 2 * size * np.stack(each))
