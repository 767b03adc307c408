"""Reference evapotranspiration in mm per day. Equation numbers are those of FAO-56.

Temperatures are in degC, pressures in kPa, and radiation in MJ m-2 per day.
"""

from typing import NamedTuple

import numpy as np

from gridrought.kernels.jit import inline, kernel
from gridrought.kernels.lanes import WIDTH, Lanes, any_lane, at_least, at_most, load, splat, sqrt, store, where
from gridrought.kernels.special import exp, log

PENMAN_MONTEITH, HARGREAVES, PRIESTLEY_TAYLOR, MAKKINK, TURC, THORNTHWAITE = range(6)
DEW_POINT, RELATIVE_HUMIDITY, VAPOUR_PRESSURE, SPECIFIC_HUMIDITY = range(4)
SOLAR, NET_SOLAR, SUNSHINE, TEMPERATURE_RANGE = range(4)
BY_PRESSURE = -np.inf  # in place of every cell's elevation

_ALBEDO = 0.23
_MJ_PER_WATT_DAY = 0.0864
_MM_PER_MJ = 0.408


class Recipe(NamedTuple):
    method: int
    humidity: int
    radiation: int
    numerator: float  # ASCE's Cn
    denominator: float  # ASCE's Cd
    wind_to_2m: float
    full_clear_sky: bool


class Weather(NamedTuple):
    """(time, cell) tables of one type. One with a single row holds for all steps."""

    tmax: np.ndarray
    tmin: np.ndarray
    humidity: np.ndarray
    radiation: np.ndarray
    wind: np.ndarray
    pressure: np.ndarray
    elevation: np.ndarray
    soil_heat: np.ndarray
    heat_index: np.ndarray


class Sun(NamedTuple):
    """(day of the year, cell) tables, and each step's row in them."""

    rows: np.ndarray
    extraterrestrial: np.ndarray
    daylight: np.ndarray
    mean_sine: np.ndarray  # of the sun's height, for the full clear-sky form


@inline
def _at(table: np.ndarray, step: int, column: int) -> Lanes:
    return load(table, step if table.shape[0] > 1 else 0, column)


@inline
def _saturation(t: Lanes) -> Lanes:
    return 0.6108 * exp(17.27 * t / (t + 237.3))  # 11


@inline
def _slope(t: Lanes) -> Lanes:
    inverse = 1.0 / (t + 237.3)
    return 2503.0 * exp(17.27 * t * inverse) * inverse * inverse  # 13


@inline
def _vapour(form: int, value: Lanes, saturation: Lanes, pressure: Lanes) -> Lanes:
    if form == DEW_POINT:
        return _saturation(value)  # 14
    if form == RELATIVE_HUMIDITY:
        return 0.01 * value * saturation  # 19
    if form == SPECIFIC_HUMIDITY:
        return value * pressure / (0.622 + 0.378 * value)
    return value


@inline
def _solar(form: int, value: Lanes, tmax: Lanes, tmin: Lanes, top: Lanes, daylight: Lanes) -> Lanes:
    if form == SOLAR:
        return value * _MJ_PER_WATT_DAY
    if form == NET_SOLAR:
        return value * (_MJ_PER_WATT_DAY / (1 - _ALBEDO))
    if form == SUNSHINE:
        return (0.25 + 0.5 * at_most(value / at_least(daylight, 1e-6), 1.0)) * top  # 35
    return 0.16 * sqrt(tmax - tmin) * top  # 50


@inline
def _full_clear_sky(pressure: Lanes, vapour: Lanes, sine: Lanes) -> Lanes:
    """The share of extraterrestrial radiation that a clear sky lets through (ASCE 2005, appendix D)."""
    water = 0.14 * vapour * pressure + 2.1
    beam = 0.98 * exp(-0.00146 * pressure / sine - 0.075 * exp(0.4 * log(water / sine)))
    return beam + at_most(0.35 - 0.36 * beam, 0.18 + 0.82 * beam)


@inline
def _net_radiation(solar: Lanes, clear: Lanes, tmax: Lanes, tmin: Lanes, vapour: Lanes) -> Lanes:
    cloudless = where(clear == 0.0, 1.0, at_most(at_least(solar / clear, 0.3), 1.0))
    hot, cold = (tmax + 273.16) * (tmax + 273.16), (tmin + 273.16) * (tmin + 273.16)
    emitted = (4.901e-9 / 2) * (hot * hot + cold * cold)
    return (1 - _ALBEDO) * solar - emitted * (0.34 - 0.14 * sqrt(vapour)) * (1.35 * cloudless - 0.35)  # 38-40


@inline
def _thornthwaite(t: Lanes, heat: Lanes, daylight: Lanes) -> Lanes:
    exponent = ((6.75e-7 * heat - 7.71e-5) * heat + 1.792e-2) * heat + 0.49239
    rate = (16 / 30 / 12) * daylight * exp(exponent * log(10.0 * t / heat))
    return where((t <= 0.0) | (heat <= 0.0), 0.0 * (t + heat), rate + 0.0 * t)


@inline
def _rate(recipe: Recipe, weather: Weather, sun: Sun, step: int, column: int) -> Lanes:
    tmax, tmin = _at(weather.tmax, step, column), _at(weather.tmin, step, column)
    t, day = 0.5 * (tmax + tmin), sun.rows[step]
    top, daylight = load(sun.extraterrestrial, day, column), splat(0.0)
    if recipe.method == THORNTHWAITE or recipe.radiation == SUNSHINE:
        daylight = load(sun.daylight, day, column)
    if recipe.method == THORNTHWAITE:
        return _thornthwaite(t, _at(weather.heat_index, step, column), daylight)
    if recipe.method == HARGREAVES:
        return 0.0023 * (t + 17.8) * sqrt(tmax - tmin) * _MM_PER_MJ * top  # 52

    solar = _solar(recipe.radiation, _at(weather.radiation, step, column), tmax, tmin, top, daylight)
    pressure = _at(weather.pressure, step, column)
    slope, psychrometric = _slope(t), 0.000665 * pressure
    if recipe.method == MAKKINK:
        return 0.65 * slope / (slope + psychrometric) * _MM_PER_MJ * solar

    saturation = 0.5 * (_saturation(tmax) + _saturation(tmin))
    vapour = _vapour(recipe.humidity, _at(weather.humidity, step, column), saturation, pressure)
    if recipe.method == TURC:
        aridity = 1.0 + at_least(50.0 - 100.0 * vapour / saturation, 0.0) / 70.0
        warmth = at_least(t, 0.0)
        return 0.013 * warmth / (warmth + 15.0) * (23.88 * solar + 50.0) * aridity

    if recipe.full_clear_sky:
        clear = _full_clear_sky(pressure, vapour, load(sun.mean_sine, day, column)) * top
    else:
        elevation = _at(weather.elevation, step, column)
        if any_lane(elevation == BY_PRESSURE):
            elevation = 293 / 0.0065 * (1.0 - exp(log(pressure * (1 / 101.3)) * (1 / 5.26)))  # 7
        clear = (0.75 + 2e-5 * elevation) * top  # 37
    energy = _net_radiation(solar, clear, tmax, tmin, vapour) - _at(weather.soil_heat, step, column)
    if recipe.method == PRIESTLEY_TAYLOR:
        return 1.26 * slope / (slope + psychrometric) * _MM_PER_MJ * energy

    wind = _at(weather.wind, step, column) * recipe.wind_to_2m
    drying = psychrometric * recipe.numerator / (t + 273.0) * wind * at_least(saturation - vapour, 0.0)
    return (_MM_PER_MJ * slope * energy + drying) / (slope + psychrometric * (1.0 + recipe.denominator * wind))


@kernel
def evaporation(
    recipe: Recipe, weather: Weather, sun: Sun, days: np.ndarray, totals: np.ndarray, start: int, stop: int
) -> None:
    """Fill the steps of `totals` from `start` to `stop` with mm per step, which is `days` long."""
    for step in range(start, stop):
        for column in range(0, totals.shape[1], WIDTH):
            store(totals, step, column, at_least(_rate(recipe, weather, sun, step, column), 0.0) * days[step])
