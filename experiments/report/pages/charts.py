"""Figures as Plotly specifications, for a page."""

import base64
import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import Floats
from ....worlds.overview.scenery import Surface, height_shares
from ..content.thinning import even_rows, extreme_rows
from ..figures.descriptions import (
    ILLEGAL,
    OBSTACLES,
    SPEEDS,
    VIOLATION,
    Panel,
    RegionFigure,
    SceneFigure,
    Style,
    TimeFigure,
    Track,
)

Spec = dict[str, Any]
_AXIS = {"gridcolor": "#e9ebee", "zeroline": False, "ticks": "outside", "exponentformat": "power"}


def packed(values: ArrayLike, dtype: str = "f4") -> Spec:
    """Return numbers as Plotly's base-64 array, a fraction of the size of their text."""
    content = np.asarray(values).astype(f"<{dtype}").tobytes()
    return {"dtype": dtype, "bdata": base64.b64encode(content).decode()}


def layout(x: Spec, y: Spec, **more: Any) -> Spec:
    """Return the layout of a flat chart. Legends are the page's, since Plotly's do not wrap."""
    margin = {"l": 62, "r": 10, "t": 6, "b": 44, "autoexpand": False}
    axes = {"xaxis": _AXIS | x, "yaxis": _AXIS | y}
    return {**axes, "margin": margin, "showlegend": False, "font": {"size": 12}, **more}


def titled(text: str) -> Spec:
    """Return an axis's title. Plotly reads some tags in any text, so users' text is escaped."""
    return {"title": {"text": html.escape(text, quote=False), "standoff": 6}}


def line(label: str, style: Style, x: ArrayLike, y: ArrayLike) -> Spec:
    """Return one curve."""
    look = {"color": style.colour, "width": 1.5 * style.width}
    look["dash"] = "4px,3px" if style.dashed else "solid"
    name = html.escape(label, quote=False)
    return {"x": packed(x), "y": packed(y), "mode": "lines", "line": look, "name": name}


def panel_chart(panel: Panel, figure: TimeFigure) -> Spec:
    """Return one panel of a figure over time."""
    data, shapes = [], []
    for curve in panel.curves:
        rows = extreme_rows(curve.values)
        data.append(line(curve.label, curve.style, curve.t[rows], curve.values[rows]))
    wide = {"xref": "paper", "x0": 0, "x1": 1, "layer": "below"}
    tall = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    for limit, edge in zip((panel.low, panel.high), panel.span, strict=True):
        if limit is not None:
            shapes.append(wide | _band(ILLEGAL) | {"y0": limit, "y1": edge})
            shapes.append(wide | _rule(Style(ILLEGAL, 0.8)) | {"y0": limit, "y1": limit})
    shapes += (tall | _rule(x.style) | {"x0": x.time, "x1": x.time} for x in figure.events)
    if panel.violations is not None and len(panel.violations):
        shapes += (tall | _band(VIOLATION) | {"x0": a, "x1": b} for a, b, *_ in panel.violations)
        data.append(_violations(panel.violations[:, 2:], "x-thin", 8))
    notes = []
    if not any(np.isfinite(curve.values).any() for curve in panel.curves):
        notes.append({"text": "no obstacles", "showarrow": False, "xref": "paper", "yref": "paper"})
    x = titled("time (s)") | {"range": [0, figure.end], "hoverformat": ".3f"}
    y = titled(panel.label) | {"range": panel.span, "fixedrange": True, "hoverformat": ".4~g"}
    more = {"shapes": shapes, "annotations": notes, "hovermode": "x unified", "hoverdistance": -1}
    return {"data": data, "layout": layout(x, y, **more)}


def region_chart(figure: RegionFigure) -> Spec:
    """Return tracks in their legal region, and what the page's slider moves along them."""
    legal = {"fill": "toself", "fillcolor": "white", "hoverinfo": "skip"}
    data = [line("", Style(ILLEGAL, 0.8), *region.T) | legal for region in figure.regions]
    for track in figure.tracks:
        data.append(line(track.label, track.style, *track.points[even_rows(len(track.t), 3000)].T))
    if outside := len(figure.violations):
        data.append(_violations(figure.violations[even_rows(outside, 1000)], "circle", 3))
    reach = np.vstack([*figure.regions, *(track.points for track in figure.tracks)])
    low, high = reach.min(axis=0, initial=0), 1.06 * reach.max(axis=0)
    x, y = (
        titled(label) | {"range": [a, b], "constrain": "domain", "showgrid": False}
        for label, a, b in zip(figure.labels, low, high, strict=True)
    )
    moving = [track for track in figure.tracks if not track.style.dashed] or figure.tracks
    shown = layout(x, y | {"scaleanchor": "x"}, plot_bgcolor="#faeade")
    return {"data": data, "layout": shown, "movers": [_mover(track) for track in moving]}


def scene_chart(figure: SceneFigure) -> Spec:
    """Return a scene, whose second trace is the upper obstacles, and what the slider moves."""
    data = [_mesh(figure.lower, 1.0), _mesh(figure.upper, 0.08)]
    for style, segments in figure.outlines:
        gaps = np.full((len(segments), 1, 3), np.nan)
        points = np.hstack([segments, gaps]).reshape(-1, 3)
        data.append(_path(points, {"color": style.colour, "width": 3}) | {"hoverinfo": "skip"})
    legend = f"{figure.coloured} speed (m/s)"
    # Below the scene, where it hides nothing and takes none of a narrow page's width.
    bar = {"title": {"text": legend, "side": "top"}, "orientation": "h", "y": 0, "yanchor": "top"}
    bar |= {"thickness": 10, "len": 280, "lenmode": "pixels", "ypad": 4}
    scale = [[n / (len(SPEEDS) - 1), colour] for n, colour in enumerate(SPEEDS)]
    for plan in figure.plans:
        rows = even_rows(len(plan.t), 600)
        speed = packed(np.asarray(plan.speed)[rows])
        look = {"color": speed, "colorscale": scale, "cmin": 0, "cmax": figure.top_speed}
        look |= {"width": 14, "showscale": plan is figure.plans[0], "colorbar": bar}
        hover = figure.coloured + ": %{customdata:.2f} m/s<br>%{x:.2f}, %{y:.2f}, %{z:.2f}"
        hover += "<extra></extra>"
        data.append(_path(plan.points[rows], look) | {"customdata": speed, "hovertemplate": hover})
    size = figure.box[1] - figure.box[0]
    scene: Spec = {
        f"{axis}axis": titled(label)
        | {"range": ends.tolist(), "showspikes": False, "zeroline": False, "gridcolor": "#dfe2e6"}
        | {"nticks": max(round(10 * side / size.max()), 2), "tickangle": 0}
        for axis, label, ends, side in zip("xyz", figure.labels, figure.box.T, size, strict=True)
    }
    scene["zaxis"] |= {"showbackground": True, "backgroundcolor": "#f4f5f7"}
    # Lower ticks would run into those of the next axis.
    heights = figure.box[1, 2] - size[2] * np.array(
        [0.0, 0.4] if size[2] > 0.2 * size.max() else [0]
    )
    parts = 2 if size[2] > 1.5 else 20  # of a metre
    scene["zaxis"]["tickvals"] = np.unique(np.floor(parts * heights) / parts).tolist()
    for axis in (scene["xaxis"], scene["yaxis"], scene["zaxis"]):
        del axis["title"]["standoff"]
    scene["aspectratio"] = dict(zip("xyz", 2 * size / np.linalg.norm(size), strict=True))
    # Perspective enlarges the near side, so the camera aims a little short of the centre.
    centre = 0.15 * figure.eye * [1, 1, -1]
    aims = {"center": centre, "eye": centre + 2.25 * figure.eye}
    scene["camera"] = {name: dict(zip("xyz", x, strict=True)) for name, x in aims.items()}
    margin = {"l": 0, "r": 0, "t": 0, "b": 0}
    return {
        "data": data,
        "layout": {"scene": scene, "margin": margin, "showlegend": False},
        "movers": [_mover(track) for track in figure.flights or figure.plans],
        "flown": bool(figure.flights),
        "marks": [mark._asdict() for mark in figure.marks],
    }


def _mesh(surface: Surface, opacity: float) -> Spec:
    index = "u2" if len(surface.vertices) <= 2**16 else "u4"
    light = {"ambient": 0.72, "diffuse": 0.55, "specular": 0.0, "facenormalsepsilon": 0}
    return {
        "type": "mesh3d",
        **{axis: packed(values) for axis, values in zip("xyz", surface.vertices.T, strict=True)},
        **{k: packed(values, index) for k, values in zip("ijk", surface.faces.T, strict=True)},
        "intensity": packed(255 * height_shares(surface), "u1"),
        **{"colorscale": [*enumerate(OBSTACLES)], "cmin": 0, "cmax": 255, "showscale": False},
        "opacity": opacity,
        "lighting": light | {"vertexnormalsepsilon": 0, "fresnel": 0},
        "lightposition": {"x": -3e4, "y": 6e4, "z": 1e5},
        "hoverinfo": "skip",
    }


def _path(points: Floats, look: Spec) -> Spec:
    places = {axis: packed(values) for axis, values in zip("xyz", points.T, strict=True)}
    return {"type": "scatter3d", "mode": "lines", "line": look, **places}


def _mover(track: Track) -> Spec:
    rows = even_rows(len(track.t))
    xyzw = None if track.xyzw is None else track.xyzw[rows].round(3).tolist()
    places = {"t": track.t[rows].round(4).tolist(), "points": track.points[rows].round(3).tolist()}
    return {"colour": track.style.colour, "xyzw": xyzw, **places}


def _band(colour: str) -> Spec:
    return {"type": "rect", "fillcolor": colour, "opacity": 0.14, "line": {"width": 0}}


def _rule(style: Style) -> Spec:
    return {"type": "line", "line": line("", style, [], [])["line"]}


def _violations(points: Floats, symbol: str, size: float) -> Spec:
    edge = {"color": VIOLATION, "width": 2 * (symbol == "x-thin")}
    marker = {"symbol": symbol, "size": size, "color": VIOLATION, "line": edge}
    places = {"x": packed(points[:, 0]), "y": packed(points[:, 1])}
    return {"mode": "markers", "marker": marker, "name": "violation", "hoverinfo": "skip", **places}
