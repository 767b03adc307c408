"""QGIS styles (QML). QGIS takes up the one that has a raster's name, and those stored in a GeoPackage."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring


def _document(root: Element) -> str:
    indent(root)
    return "<!DOCTYPE qgis>\n" + tostring(root, encoding="unicode") + "\n"


def _root() -> Element:
    return Element("qgis", version="3.22", styleCategories="Symbology")


def _raster_renderer(root: Element, kind: str, band: int, **more: str) -> Element:
    return SubElement(SubElement(root, "pipe"), "rasterrenderer", more, type=kind, band=str(band), opacity="1")


def class_raster_style(colours: Sequence[str], labels: Sequence[str]) -> str:
    """For the codes 1, 2, 3 ..."""
    palette = SubElement(_raster_renderer(root := _root(), "paletted", 1), "colorPalette")
    for code, (colour, label) in enumerate(zip(colours, labels, strict=True), 1):
        SubElement(palette, "paletteEntry", value=str(code), color=colour, label=label, alpha="255")
    return _document(root)


def value_raster_style(tops: Sequence[float], colours: Sequence[str], labels: Sequence[str], band: int) -> str:
    """Each colour serves up to its top, and that top too. The last has none."""
    reach = {"classificationMin": repr(tops[0]), "classificationMax": repr(tops[-1])}
    renderer = _raster_renderer(root := _root(), "singlebandpseudocolor", band, **reach)
    shader = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0")
    for top, colour, label in zip([*map(repr, tops), "inf"], colours, labels, strict=True):
        SubElement(shader, "item", value=top, color=colour, label=label, alpha="255")
    return _document(root)


def _symbol(parent: Element, name: int, is_point: bool, **options: str) -> None:
    symbol = SubElement(parent, "symbol", type="marker" if is_point else "fill", name=str(name), alpha="1")
    layer = SubElement(symbol, "layer", {"class": "SimpleMarker" if is_point else "SimpleFill"})
    listed = SubElement(layer, "Option", type="Map")
    for key, value in options.items():
        SubElement(listed, "Option", type="QString", name=key, value=value)


def class_vector_style(field: str, colours: Sequence[str], labels: Sequence[str]) -> str:
    """For polygons whose `field` holds the codes 1, 2, 3 ..."""
    renderer = SubElement(root := _root(), "renderer-v2", type="categorizedSymbol", attr=field)
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for at, (colour, label) in enumerate(zip(colours, labels, strict=True)):
        SubElement(categories, "category", value=str(at + 1), symbol=str(at), label=label, render="true")
        _symbol(symbols, at, False, color=colour, style="solid", outline_style="no")
    return _document(root)


def plain_vector_style(is_point: bool) -> str:
    """Dots, or outlines that leave the classes below them visible."""
    look: dict[str, Any] = {"color": "#1d1d1d", "size": "1.6"} if is_point else {"style": "no", "outline_width": "0.2"}
    renderer = SubElement(root := _root(), "renderer-v2", type="singleSymbol")
    _symbol(SubElement(renderer, "symbols"), 0, is_point, outline_color="#1d1d1d", **look)
    return _document(root)
