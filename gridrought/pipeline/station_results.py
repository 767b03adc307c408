"""The tables of a run on stations: their checks, the gridding's error, and the indices of each."""

import json
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from gridrought.core.calendars import steps_of
from gridrought.core.errors import warn
from gridrought.outputs.folder import OutputFolder
from gridrought.outputs.tables import EXCEL_ROWS
from gridrought.pipeline.plan import Plan
from gridrought.pipeline.station_plan import Stations
from gridrought.prepare.gridding.gridder import error_attrs
from gridrought.prepare.homogeneity import homogeneity
from gridrought.prepare.station_checks import station_table


def station_attrs(plan: Plan) -> dict[str, str]:
    """Where the gridded stations are, for the maps to show."""
    networks = [each.gridder.dataset for each in plan.stations if each.gridder and plan.inputs.target]
    places = [place for each in networks for place in np.column_stack([each["lon"], each["lat"]]).round(3).tolist()]
    return {"station_lon_lat": json.dumps(places)} if places else {}


def _tables(stations: Stations, read: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each station, and one for each gridded variable."""
    checks, gridder, errors = stations.checks, stations.gridder, []
    table = station_table(checks.flagged, steps_of(checks.flagged), checks.bad_rows)
    for name in stations.filled:
        if f"filled_{name}" in stations.filled.coords:
            table[f"{name}_filled"] = stations.filled[f"filled_{name}"].sum("time").values
    if "pr" in stations.filled:
        table = table.join(homogeneity(stations.filled["pr"]).rename(columns={"years": "whole_years"}))
    for name in (name for name in gridder.names if name in read) if gridder else ():
        assert gridder is not None
        estimates, observed = gridder.left_out(name), gridder.dataset[name]
        table[f"{name}_loo_rmse"] = (((estimates - observed) ** 2).mean("time") ** 0.5).to_series()
        about = {"variable": name, "units": observed.attrs["units"], "values": int(estimates.count())}
        errors.append(about | error_attrs(estimates, observed) | {"method": gridder.interpolator(name).words})
    return table.reset_index(), pd.DataFrame(errors)


def _warn(suspects: pd.DataFrame, table: pd.DataFrame, dropped: bool) -> None:
    if len(suspects):
        first = suspects.sort_values("variable", key=lambda names: names != "pr", kind="stable").iloc[0]
        fate = (
            "left out" if dropped else "kept, and flagged in the indices; `stations: {suspect: drop}` leaves them out"
        )
        warn(
            f"{len(suspects):,} suspect value(s), such as {first['variable']} {first['value']:g} at "
            f"{first['station']} in "
            f"{first['date']}, are {fate}. They are listed in tables/station_suspects.csv."
        )
    if broken := table["station"][table["verdict"] == "suspect"].tolist() if "verdict" in table else []:
        warn(
            f"The annual rain of {len(broken)} station(s) has a break: {', '.join(broken[:8])}. See "
            f"tables/stations.csv."
        )


def write_station_tables(plan: Plan, stored: Sequence[xr.Dataset], folder: OutputFolder) -> None:
    by_station, errors = (
        pd.concat(parts) for parts in zip(*(_tables(each, plan.read) for each in plan.stations), strict=True)
    )
    suspects = pd.concat([each.checks.suspects for each in plan.stations])
    bad_rows = pd.concat([each.checks.bad_rows for each in plan.stations])
    _warn(suspects[suspects["variable"].isin(plan.read)], by_station, plan.pipeline.stations.suspect == "drop")
    tables = {
        "stations": by_station,
        "station_suspects": suspects,
        "station_bad_rows": bad_rows,
        "gridding_errors": errors,
    }
    for name, table in tables.items():
        if len(table.columns):
            folder.add_table(name, table)
    for dataset, name in zip(stored, ("indices", "indices_daily"), strict=False):
        if "station" in dataset.dims and dataset.sizes["station"] * dataset.sizes["time"] <= EXCEL_ROWS:
            steps = steps_of(dataset)
            series = (
                dataset.drop_dims(set(dataset.dims) - {"time", "station"})
                .reset_coords(drop=True)
                .assign_coords(time=list(map(steps.label, range(len(steps)))))
            )
            table = series.rename(time="date").to_dataframe(["station", "date"]).reset_index()
            folder.add_table(name, table, "%.5g")
