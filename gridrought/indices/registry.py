"""Every index, and what the pipeline, the writers and the maps need to know about it."""

import inspect
import typing
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import xarray as xr

from gridrought.core.errors import choose
from gridrought.indices import (
    aggregate_index,
    combined,
    joint_deficit,
    palmer,
    soil_moisture,
    standardized,
    storage_deficit,
    supply,
)
from gridrought.indices.monthly import Model
from gridrought.indices.scales import parse_scale


@dataclass(frozen=True)
class Index:
    function: Callable[..., Any]  # takes the inputs, then keywords; flags=True makes it return a Dataset
    inputs: tuple[str, ...]  # clean variables; or, if it `combines`, other indices
    title: str
    dry_sign: int = -1  # the sign of a drought
    classes: str | None = "default"  # None where it is a share from 0 to 1
    model: Model | None = None  # for what it estimates from the calibration years
    presets: dict[str, Any] = field(default_factory=dict)  # options that this name stands for
    prefix: str = ""  # of its variables, where the name does not begin them
    others: dict[str, dict[str, Any]] = field(default_factory=dict)  # the other indices that it gives, as they differ
    alternatives: tuple[tuple[str, ...], ...] = ()  # to `inputs`, best first
    combines: bool = False
    event_rule: str = "mckee"  # that of its study, which pipelines use
    drought_from: float = 0.0  # the level of the threshold rule
    layers: int = 1  # arrays of the input's size that it holds at once, for each scale
    prefers_days: bool = False  # it gives months, but makes more of days

    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.function).parameters.values()
        return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY} | self.presets

    def array_options(self) -> list[str]:
        """Options that may be a map, or another index."""
        hints = typing.get_type_hints(self.function)
        return [key for key in self.defaults() if xr.DataArray in typing.get_args(hints[key])]

    def inputs_among(self, available: Collection[str]) -> tuple[str, ...]:
        return next((names for names in (self.inputs, *self.alternatives) if set(names) <= set(available)), self.inputs)


_PALMER = Index(
    palmer.palmer,
    ("pr", "e0"),
    "PDSI",
    classes="palmer",
    model=palmer.MODEL,
    layers=4,
    others={"phdi": {"title": "PHDI"}, "pmdi": {"title": "PMDI"}, "z": {"title": "Palmer's Z"}},
)
_TSDI = Index(
    storage_deficit.tsdi,
    ("twsa",),
    "TSDI",
    classes="palmer",
    model=storage_deficit.model("tsdi"),
    event_rule="persistent",
)
_SUPPLIES = (("reservoir_volume", "inflow"), ("discharge",), ("reservoir_volume",), ("inflow",), ("runoff",))

INDICES = {
    "spi": Index(standardized.spi, ("pr",), "SPI", model=standardized.model("spi", "pr")),
    "spei": Index(standardized.spei, ("pr", "e0"), "SPEI", model=standardized.model("spei", "pr", "e0")),
    "eddi": Index(standardized.eddi, ("e0",), "EDDI", dry_sign=1, model=standardized.model("eddi", "e0")),
    "pdsi": _PALMER,
    "scpdsi": replace(_PALMER, presets={"method": "self-calibrated"}, prefix="sc"),
    "smi": Index(
        soil_moisture.smi,
        ("pr", "e0"),
        "SMI",
        dry_sign=1,
        classes=None,
        event_rule="threshold",
        drought_from=0.55,
        prefers_days=True,
    ),
    "jdi": Index(joint_deficit.jdi, ("pr",), "JDI", model=joint_deficit.MODEL, layers=12, event_rule="threshold"),
    "swsi": Index(
        supply.swsi,
        ("reservoir_volume", "discharge"),
        "SWSI",
        classes="palmer",
        model=supply.SWSI,
        alternatives=_SUPPLIES,
    ),
    "sgi": Index(supply.sgi, ("well_level",), "SGI", model=supply.SGI, alternatives=(("well_depth",),)),
    "solar": Index(
        supply.solar_index, ("rsds",), "solar index", dry_sign=1, model=supply.SOLAR, alternatives=(("sund",),)
    ),
    "tsdi": _TSDI,
    "tsdi_detrended": replace(_TSDI, presets={"detrend": True}),
    "dsi": Index(storage_deficit.dsi, ("twsa",), "GRACE-DSI", model=storage_deficit.model("dsi")),
    "adi": Index(aggregate_index.adi, aggregate_index.STUDY, "ADI", model=aggregate_index.MODEL, combines=True),
    "cdi": Index(
        combined.cdi,
        ("spi_1", "pdsi", "swsi", "sgi_1", "solar_1"),
        "CDI",
        model=combined.MODEL,
        others={"scdi": {"title": "SCDI", "classes": None, "event_rule": "threshold", "drought_from": 0.5}},
        combines=True,
    ),
}
ALIASES = {"palmer": "pdsi", "solar_index": "solar"}  # the names of their functions

_RESULTS = {name: replace(index, **changes) for index in INDICES.values() for name, changes in index.others.items()}


def index_of(data: xr.DataArray) -> Index | None:
    """The entry that an array's `index` attribute, or else its name, points to."""
    name = str(data.attrs.get("index", str(data.name).split("_")[0])).lower()
    return INDICES.get(name) or _RESULTS.get(name)


def maker_of(result: str) -> tuple[str, int | None]:
    """The entry that gives a monthly result such as spi_3 or phdi, and the scale."""
    makers = {index.prefix + other: name for name, index in INDICES.items() for other in index.others}
    makers |= {name: name for name, index in INDICES.items() if "scale" not in index.defaults()}
    stem, _, scale = result.rpartition("_")
    if stem in INDICES and stem not in makers and scale.isdecimal():
        return stem, parse_scale(scale).count
    makers = {name: maker for name, maker in makers.items() if not INDICES[maker].combines}
    return choose(
        "index to combine",
        result,
        makers | {f"{name}_1": name for name in INDICES.keys() - makers.keys() - {"adi", "cdi"}},
    ), None


def dry_sign(index: xr.DataArray) -> int:
    """The registry's sign of a drought; -1 for an index that it does not know."""
    entry = index_of(index)
    return entry.dry_sign if entry else -1
