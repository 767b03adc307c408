"""Drought indices and national drought maps from reanalysis, other climate grids, GRACE and stations."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `gridrought --help` does not wait for the numerical stack.
_HOMES = {
    "DurationSeverity": "analysis.return_periods",
    "Fit": "indices.fits",
    "GridroughtWarning": "core.errors",
    "InputError": "core.errors",
    "adi": "indices.aggregate_index",
    "aggregate": "prepare.aggregate",
    "ahp": "indices.pairwise",
    "area_storage": "analysis.storage",
    "at_points": "analysis.zones",
    "attribute_e0": "indices.e0_diagnostics",
    "basin_series": "analysis.basins",
    "cdi": "indices.combined",
    "cdi_sensitivity": "indices.combined",
    "check_stations": "prepare.station_checks",
    "class_areas": "analysis.zones",
    "class_frequencies": "analysis.classes",
    "classify": "analysis.classes",
    "climatology": "analysis.trends",
    "compare_e0": "indices.e0_diagnostics",
    "correlation": "analysis.correlation",
    "cumulative_slope": "analysis.storage",
    "dsi": "indices.storage_deficit",
    "e0": "indices.evaporative_demand",
    "eddi": "indices.standardized",
    "event_summary": "analysis.events",
    "events": "analysis.events",
    "fill_stations": "prepare.station_filling",
    "fit": "indices.fits",
    "forecast": "analysis.forecasts",
    "grid_stations": "prepare.gridding.public",
    "hindcast": "analysis.forecasts",
    "homogeneity": "prepare.homogeneity",
    "jdi": "indices.joint_deficit",
    "lead_times": "analysis.events",
    "leave_one_out": "prepare.gridding.public",
    "open_climate": "opening",
    "open_grace": "opening",
    "open_stations": "opening",
    "palmer": "indices.palmer",
    "plot_area": "report.time_figures",
    "plot_attribution": "report.time_figures",
    "plot_change": "report.map_figures",
    "plot_correlation": "report.relation_figures",
    "plot_cumulative": "report.time_figures",
    "plot_decades": "report.time_figures",
    "plot_lags": "report.relation_figures",
    "plot_map": "report.map_figures",
    "plot_panels": "report.map_figures",
    "plot_return_periods": "report.relation_figures",
    "plot_series": "report.time_figures",
    "plot_spider": "report.relation_figures",
    "rain_needed": "indices.recovery",
    "return_period": "analysis.return_periods",
    "sgi": "indices.supply",
    "smi": "indices.soil_moisture",
    "solar_index": "indices.supply",
    "solar_radiation": "indices.radiation",
    "spei": "indices.standardized",
    "spi": "indices.standardized",
    "storage_change": "analysis.storage",
    "storage_trend": "analysis.storage",
    "swsi": "indices.supply",
    "trend": "analysis.trends",
    "tsdi": "indices.storage_deficit",
    "tsdi_coefficients": "indices.storage_fit",
    "zone_means": "analysis.zones",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from gridrought.analysis.basins import basin_series as basin_series
    from gridrought.analysis.classes import class_frequencies as class_frequencies
    from gridrought.analysis.classes import classify as classify
    from gridrought.analysis.correlation import correlation as correlation
    from gridrought.analysis.events import event_summary as event_summary
    from gridrought.analysis.events import events as events
    from gridrought.analysis.events import lead_times as lead_times
    from gridrought.analysis.forecasts import forecast as forecast
    from gridrought.analysis.forecasts import hindcast as hindcast
    from gridrought.analysis.return_periods import DurationSeverity as DurationSeverity
    from gridrought.analysis.return_periods import return_period as return_period
    from gridrought.analysis.storage import area_storage as area_storage
    from gridrought.analysis.storage import cumulative_slope as cumulative_slope
    from gridrought.analysis.storage import storage_change as storage_change
    from gridrought.analysis.storage import storage_trend as storage_trend
    from gridrought.analysis.trends import climatology as climatology
    from gridrought.analysis.trends import trend as trend
    from gridrought.analysis.zones import at_points as at_points
    from gridrought.analysis.zones import class_areas as class_areas
    from gridrought.analysis.zones import zone_means as zone_means
    from gridrought.core.errors import GridroughtWarning as GridroughtWarning
    from gridrought.core.errors import InputError as InputError
    from gridrought.indices.aggregate_index import adi as adi
    from gridrought.indices.combined import cdi as cdi
    from gridrought.indices.combined import cdi_sensitivity as cdi_sensitivity
    from gridrought.indices.e0_diagnostics import attribute_e0 as attribute_e0
    from gridrought.indices.e0_diagnostics import compare_e0 as compare_e0
    from gridrought.indices.evaporative_demand import e0 as e0
    from gridrought.indices.fits import Fit as Fit
    from gridrought.indices.fits import fit as fit
    from gridrought.indices.joint_deficit import jdi as jdi
    from gridrought.indices.pairwise import ahp as ahp
    from gridrought.indices.palmer import palmer as palmer
    from gridrought.indices.radiation import solar_radiation as solar_radiation
    from gridrought.indices.recovery import rain_needed as rain_needed
    from gridrought.indices.soil_moisture import smi as smi
    from gridrought.indices.standardized import eddi as eddi
    from gridrought.indices.standardized import spei as spei
    from gridrought.indices.standardized import spi as spi
    from gridrought.indices.storage_deficit import dsi as dsi
    from gridrought.indices.storage_deficit import tsdi as tsdi
    from gridrought.indices.storage_fit import tsdi_coefficients as tsdi_coefficients
    from gridrought.indices.supply import sgi as sgi
    from gridrought.indices.supply import solar_index as solar_index
    from gridrought.indices.supply import swsi as swsi
    from gridrought.opening import open_climate as open_climate
    from gridrought.opening import open_grace as open_grace
    from gridrought.opening import open_stations as open_stations
    from gridrought.prepare.aggregate import aggregate as aggregate
    from gridrought.prepare.gridding.public import grid_stations as grid_stations
    from gridrought.prepare.gridding.public import leave_one_out as leave_one_out
    from gridrought.prepare.homogeneity import homogeneity as homogeneity
    from gridrought.prepare.station_checks import check_stations as check_stations
    from gridrought.prepare.station_filling import fill_stations as fill_stations
    from gridrought.report.map_figures import plot_change as plot_change
    from gridrought.report.map_figures import plot_map as plot_map
    from gridrought.report.map_figures import plot_panels as plot_panels
    from gridrought.report.relation_figures import plot_correlation as plot_correlation
    from gridrought.report.relation_figures import plot_lags as plot_lags
    from gridrought.report.relation_figures import plot_return_periods as plot_return_periods
    from gridrought.report.relation_figures import plot_spider as plot_spider
    from gridrought.report.time_figures import plot_area as plot_area
    from gridrought.report.time_figures import plot_attribution as plot_attribution
    from gridrought.report.time_figures import plot_cumulative as plot_cumulative
    from gridrought.report.time_figures import plot_decades as plot_decades
    from gridrought.report.time_figures import plot_series as plot_series


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gridrought' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gridrought.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
