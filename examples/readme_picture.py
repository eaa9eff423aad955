"""Fly the demo's route in simulation and draw it in 3D: the picture in the README.

Usage: python examples/readme_picture.py [FOLDER]. The folder defaults to docs/images.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from stitcher.experiments import Settings, fly_run
from stitcher.experiments.figures import describe
from stitcher.experiments.plots import SPEED_COLOURS, save_figure
from stitcher.sim import Conditions

AZIMUTH, ELEVATION = np.radians(15), np.radians(62)
LIGHT = np.array([-0.5, -0.3, 0.81])


def camera(heading):
    """Return the rows right, up and towards the viewer, for a path that runs left to right."""
    turn = np.arctan2(heading[1], heading[0]) - AZIMUTH
    right = np.array([np.cos(turn), np.sin(turn), 0.0])
    ahead = np.array([-np.sin(turn), np.cos(turn), 0.0])
    up = np.sin(ELEVATION) * ahead + [0.0, 0.0, np.cos(ELEVATION)]
    return np.array([right, up, np.cross(right, up)])


def shade(triangles, top):
    """Return a colour for each triangle, lighter with height and towards the light."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    height = triangles[..., 2].mean(axis=1, keepdims=True) / top
    base = (1 - height) * [0.50, 0.58, 0.66] + height * [0.86, 0.89, 0.92]
    return base * (0.72 + 0.28 * normals @ LIGHT)[:, None], normals


def visible(world, positions, towards):
    """Tell which positions the viewer sees, by stepping towards them as far as is free."""
    places = positions.copy()
    for _ in range(40):
        free = world.distance(places)
        places += np.minimum(0.9 * free, 0.5)[:, None] * towards
    return free > 0.05


def draw(run):
    log, speed, mesh = run.log, run.flown.speed, run.world.mesh
    view = camera(log.position[-1] - log.position[0])
    triangles = mesh.vertices[mesh.faces]
    colours, normals = shade(triangles, run.world.bounds[1, 2])
    floor = triangles[..., 2].max(axis=1) == 0
    colours[floor] = 0.96
    seen = triangles @ view.T
    order = np.argsort(np.where(floor, -np.inf, seen[..., 2].mean(axis=1)))  # far to near
    order = order[normals[order] @ view[2] > 0]

    figure = Figure((9, 3.9))
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    axes.set_axis_off()
    axes.add_collection(
        PolyCollection(seen[order, :, :2], color=colours[order], linewidth=0.3, zorder=0)
    )
    path = (log.position @ view.T)[:, :2]
    scale = ScalarMappable(Normalize(0, speed.max()), SPEED_COLOURS)
    shown = visible(run.world, log.position, view[2])
    axes.plot(*path.T, ":", color="0.25", linewidth=1.2, zorder=1)  # all that shows when hidden
    axes.scatter(*path[shown].T, color=scale.to_rgba(speed[shown]), s=14, linewidth=0, zorder=2)
    label = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": "none"}
    for name, place in (("start", path[0]), ("goal", path[-1])):
        axes.plot(*place, "o", color="black", markerfacecolor="white", markersize=7, zorder=3)
        axes.annotate(name, place, (0, -18), textcoords="offset points", ha="center", bbox=label)

    centre = (path.min(axis=0) + path.max(axis=0)) / 2
    half = np.array([9, 3.9]) * (0.6 * np.ptp(path, axis=0) / [9, 3.0]).max()
    axes.set(xlim=centre[0] + half[0] * np.array([-1, 1]))
    axes.set(ylim=centre[1] + half[1] * np.array([-1.1, 0.9]))

    plan, flight = run.metrics.plan, run.metrics.flight
    strip = figure.add_axes((0, 0, 1, 0.11), xticks=[], yticks=[])
    strip.spines[:].set_visible(False)
    caption = (
        f"Simulated, in wind: {plan.length:.0f} m in {plan.duration:.1f} s, RMSE "
        f"{1000 * flight.position_error.rmse:.0f} mm. Dotted under obstacles."
    )
    figure.text(0.01, 0.055, caption, va="center")
    figure.text(0.77, 0.055, "speed (m/s)", va="center", ha="right")
    bar = figure.colorbar(scale, figure.add_axes((0.78, 0.06, 0.2, 0.03)), location="bottom")
    bar.ax.tick_params(labelsize=8, length=2, pad=2)
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs/images"
    folder.mkdir(parents=True, exist_ok=True)
    run = fly_run(Settings(world="perlin:3", conditions=Conditions.preset("field")))
    draw(run).savefig(folder / "flight.png", dpi=170)
    save_figure(describe(run)[0], folder / "path.png")
