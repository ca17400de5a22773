"""QGIS styles, as the XML elements that both a .qml style and a project's layer hold."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

from geogrid.plotting import palette

QGIS_VERSION = "3.22.0"
Style = list[Element]
# A symbol is its type, and its layers from the bottom up as (class, properties).
Symbol = tuple[str, list[tuple[str, dict[str, object]]]]

_SHAPES = {"substations": ("square", 2.3), "sources": ("triangle", 3.4)}
_NAME = """coalesce(nullif(trim("name"), ''), "{key}")"""


def element(parent: Element | None, tag: str, text: str | None = None, **values: object) -> Element:
    """A new element, without the control characters that XML cannot hold."""
    attributes = {key: _printable(str(value)) for key, value in values.items()}
    child = Element(tag, attributes) if parent is None else SubElement(parent, tag, attributes)
    child.text = None if text is None else _printable(text)
    return child


def risk_style(layer: str, value: str, scale: float, key: str = "id") -> Style:
    """Colour a layer of the results by the class of a probability, given as an expression."""
    edges = (0, *palette.BREAKS)
    filters = [
        f"{value} {'>=' if low else '>'} {low!r}" + (f" AND {value} < {high!r}" if high else "")
        for low, high in zip(edges, (*palette.BREAKS, None), strict=True)
    ]
    filters += [f"{value} = 0", f"{value} IS NULL"]
    rows = list(reversed(palette.DRAWING_ORDER))
    renderer = _rules(
        [(palette.CLASSES[row][0], filters[row], _risk_symbol(layer, row, scale)) for row in rows]
    )
    renderer.set("enableorderby", "1")
    element(element(renderer, "orderby"), "orderByClause", value, asc=1, nullsFirst=1)
    name = _NAME.format(key=key)
    if layer == "loads":
        return [renderer, _labels(name, 9, palette.INK, 2.5 * scale, value)]
    if layer in _SHAPES:
        return [renderer, _labels(name, 8, palette.LINE, 1.6 * scale, None, scale < 0.8)]
    return [renderer]


def plain_style(layer: str, geometry: str, columns: Sequence[str]) -> Style:
    """The style of a layer that does not change with the case."""
    known = {
        "faults": [("fault", "", _line(palette.FAULT, 0.3, line_style="dash"))],
        "problems": [
            ("warning", "severity = 'warning'", _marker("diamond", 3, palette.WARNING)),
            ("note", "ELSE", _marker("circle", 1.5, palette.NOTE)),
        ],
        "loads": [
            ("with a route", "has_route", _marker("circle", 2.6, palette.LOAD)),
            ("with no route", "ELSE", _marker("cross_fill", 4, palette.NO_ROUTE, angle=45)),
        ],
        "nodes": [
            ("substation", "kind = 'substation'", _marker("square", 2, palette.WHITE)),
            ("source", "kind = 'source'", _marker("triangle", 3, palette.WHITE)),
            ("junction", "ELSE", _marker("circle", 1, palette.LINE)),
        ],
        "towers": [("tower", "", _marker("circle", 0.6, palette.LINE, outline_style="no"))],
        "lines": [
            ("in the largest part", "part = 1", _line(palette.LINE, 0.3)),
            ("in a separate part", "ELSE", _line(palette.SEPARATE_PART, 0.5)),
        ],
    }
    if layer in known:
        return [_rules(known[layer])]
    colour = palette.WEAK_LINK if "share" in columns else palette.FAULT
    if "Point" in geometry:
        symbol = _marker("circle", 6, colour, color="0,0,0,0", outline_width=0.8)
        symbol[1][0][1]["outline_color"] = _rgba(colour)
    elif "Line" in geometry:
        symbol = _line(colour, 2.6 if "share" in columns else 0.4, alpha=130)
    else:
        look = {"color": _rgba(colour, 25), "outline_color": _rgba(colour), "outline_width": 0.2}
        symbol = "fill", [("SimpleFill", look)]
    return [_rules([(layer.replace("_", " "), "", symbol)])]


def measure_style(colours: dict[str, str], points: bool) -> Style:
    """Colour a plan's sites or lines by measure, and number them in the order of building."""
    rules = [
        (
            name,
            "measure = '" + name.replace("\\", "\\\\").replace("'", "''") + "'",
            _marker("square", 4, colour) if points else _line(colour, 1.2),
        )
        for name, colour in colours.items()
    ]
    text = f"""concat("step", '. ', {_NAME.format(key="target")})"""
    labeling = _labels(text, 9, palette.INK, 2.5, None)
    if not points:
        # Level, so that a short line still has its label.
        next(labeling.iter("placement")).set("placement", "4")
    return [_rules(rules), labeling]


def raster_style(bands: palette.Bands) -> Style:
    """Shade a hazard map in its classes."""
    pipe = Element("pipe")
    renderer = element(pipe, "rasterrenderer", type="singlebandpseudocolor", band=1, opacity=1)
    shader = element(element(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE")
    element(shader, "rampLegendSettings", useContinuousLegend=0)
    for top, colour, label in zip((*bands.breaks, "inf"), bands.colours, bands.labels, strict=True):
        element(shader, "item", value=top, color=colour, label=label, alpha=255)
    return [pipe]


def _risk_symbol(layer: str, row: int, scale: float) -> Symbol:
    colour = palette.COLOURS[row]
    if layer == "lines":
        return _line(colour, 0.7 * scale) if row < palette.ZERO else _line(palette.LINE, 0.3)
    if layer == "towers":
        shown = palette.LINE if row == palette.ZERO else colour
        return _marker(
            "circle", (0.5 if row == palette.ZERO else 1.5) * scale, shown, outline_style="no"
        )
    if layer == "loads":
        ring = _marker("circle", 4.8 * scale, palette.WHITE)
        return "marker", ring[1] + _marker("circle", 3.5 * scale, colour, outline_style="no")[1]
    shape, size = _SHAPES[layer]
    return _marker(shape, size * scale, colour)


def _marker(shape: str, size: float, colour: str, **more: object) -> Symbol:
    look = {"name": shape, "size": round(size, 2), "color": _rgba(colour)}
    outline = {"outline_color": _rgba(palette.INK), "outline_width": 0.2}
    return "marker", [("SimpleMarker", look | outline | more)]


def _line(colour: str, width: float, alpha: int = 255, **more: object) -> Symbol:
    look = {"line_color": _rgba(colour, alpha), "line_width": round(width, 2), "capstyle": "round"}
    return "line", [("SimpleLine", look | more)]


def _rules(rules: Sequence[tuple[str, str, Symbol]]) -> Element:
    """A renderer from (label, filter, symbol) rules."""
    renderer = element(None, "renderer-v2", type="RuleRenderer")
    root, symbols = element(renderer, "rules", key="root"), element(renderer, "symbols")
    for number, (label, condition, (kind, layers)) in enumerate(rules):
        element(root, "rule", key=f"rule{number}", symbol=number, label=label, filter=condition)
        symbol = element(symbols, "symbol", name=number, type=kind, alpha=1)
        for name, properties in layers:
            options = element(element(symbol, "layer", enabled=1, **{"class": name}), "Option")
            options.set("type", "Map")
            for key, value in properties.items():
                element(options, "Option", name=key, type="QString", value=value)
    return renderer


def _labels(
    text: str, size: float, colour: str, gap: float, rank: str | None, close_only: bool = False
) -> Element:
    """Labels with a white halo. Those of a higher `rank` win where there is no room for all."""
    labeling = element(None, "labeling", type="simple")
    settings = element(labeling, "settings")
    look = element(settings, "text-style", fieldName=text, isExpression=1, fontSize=size)
    look.attrib |= {"textColor": _rgba(colour), "fontWeight": "63" if rank else "50"}
    element(look, "text-buffer", bufferDraw=1, bufferSize=0.8, bufferColor=_rgba(palette.WHITE))
    element(settings, "text-format")
    element(settings, "placement", placement=0, dist=gap, distUnits="MM", priority=8 if rank else 2)
    rendering = element(settings, "rendering", drawLabels=1, obstacle=int(rank is not None))
    if close_only:
        rendering.attrib |= {"scaleVisibility": "1", "scaleMin": "0", "scaleMax": "1000000"}
    if rank:
        node = element(element(settings, "dd_properties"), "Option", type="Map")
        element(node, "Option", name="type", type="QString", value="collection")
        for name in ("properties", "Priority"):
            node = element(node, "Option", name=name, type="Map")
        priority = f"coalesce(clamp(3, 10 + log10({rank}), 10), 3)"
        element(node, "Option", name="active", type="bool", value="true")
        element(node, "Option", name="expression", type="QString", value=priority)
        element(node, "Option", name="type", type="int", value=3)
    return labeling


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, (*bytes.fromhex(colour[1:]), alpha)))


def _printable(text: str) -> str:
    return "".join(c if c >= " " and c not in "\ufffe\uffff" else " " for c in text)
