"""What has no closed form in a duration-severity analysis. Tables are (cell, event), padded with NaN."""

import math

import numpy as np

from gridrought.kernels.jit import kernel

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(48)
# The integrand turns sharply near perfect correlation, so the nodes crowd there.
NODES, WEIGHTS = ((_ROOTS + 1) / 2) ** 3, 1.5 * ((_ROOTS + 1) / 2) ** 2 * _WEIGHTS


@kernel
def elliptical_shortfall(
    x: np.ndarray, y: np.ndarray, rho: np.ndarray, freedom: np.ndarray, result: np.ndarray, angles: np.ndarray
) -> None:
    """min(u, v) - C(u, v) for quantiles x and y and rho >= 0, as an integral over the angle (Genz 2004).

    An infinite `freedom` gives the Gaussian copula. `angles` is scratch (2, NODES).
    """
    for cell in range(x.shape[0]):
        span, nu = math.acos(rho[cell]), freedom[cell]
        for node in range(NODES.size):
            angles[0, node], angles[1, node] = (
                math.sin(span * NODES[node]) ** -2,
                2 / (1 + math.cos(span * NODES[node])),
            )
        for event in range(x.shape[1]):
            a, b, total = x[cell, event], y[cell, event], 0.0
            for node in range(NODES.size if a + b == a + b else 0):
                form = (a - b) ** 2 * angles[0, node] + a * b * angles[1, node]
                total += WEIGHTS[node] * math.exp(-form / 2 if nu == np.inf else -nu / 2 * math.log1p(form / nu))
            result[cell, event] = total * span / (2 * math.pi) + 0 * (a + b)


@kernel
def student_likelihoods(
    quantiles: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    rho: np.ndarray,
    freedoms: np.ndarray,
    result: np.ndarray,
) -> None:
    """Fill `result` (cell, freedom). `first` and `second` point into `quantiles` (freedom, level), or are -1."""
    for cell in range(first.shape[0]):
        r = rho[cell]
        for at, nu in enumerate(freedoms):
            constant = (
                math.lgamma(nu / 2 + 1) + math.lgamma(nu / 2) - 2 * math.lgamma((nu + 1) / 2) - math.log1p(-r * r) / 2
            )
            total = 0.0
            for event in range(first.shape[1]):
                if first[cell, event] >= 0:
                    a, b = quantiles[at, first[cell, event]], quantiles[at, second[cell, event]]
                    joint = math.log1p((a * a - 2 * r * a * b + b * b) / (nu * (1 - r * r)))
                    total += (
                        constant + (nu + 1) / 2 * math.log((1 + a * a / nu) * (1 + b * b / nu)) - (nu / 2 + 1) * joint
                    )
            result[cell, at] = total


@kernel
def joint_ranks(first: np.ndarray, second: np.ndarray, result: np.ndarray) -> None:
    """Fill `result` (3, cell, event): the two mean ranks, and the number of events at or below in both."""
    for cell in range(first.shape[0]):
        x, y = first[cell], second[cell]
        for event in range(x.size):
            in_x, in_y, both = 1, 1, 0
            for other in range(x.size):
                in_x += int(x[other] < x[event]) + int(x[other] <= x[event])
                in_y += int(y[other] < y[event]) + int(y[other] <= y[event])
                both += (x[other] <= x[event]) & (y[other] <= y[event])
            for row, value in enumerate((in_x / 2, in_y / 2, 1.0 * both)):
                result[row, cell, event] = value + 0 * x[event]


@kernel
def weibull_shapes(centred_logs: np.ndarray, shapes: np.ndarray) -> None:
    """Improve `shapes` to the maximum of the likelihood, by Newton's method."""
    for cell, logs in enumerate(centred_logs):
        k = shapes[cell]
        for _ in range(50):
            total, first, second = 0.0, 0.0, 0.0
            for value in logs:
                if value == value:
                    power = math.exp(k * value)
                    total, first, second = total + power, first + power * value, second + power * value * value
            step = (first / total - 1 / k) / (second / total - (first / total) ** 2 + 1 / (k * k))
            k = max(k - step, k / 2)
            if not abs(step) > 1e-10 * k:
                break
        shapes[cell] = k
