"""What the viewer's 3D scene shows."""

import math
from bisect import bisect

import numpy as np
import trimesh
import viser
from numpy.typing import NDArray

from ...core import Trajectory
from ...core.arrays import Floats
from ...core.vehicle import ROTOR_X, ROTOR_Y
from ...planner.inspection.search_trail import ACCEPTED, REJECTED, UNCHECKED, Stages
from ...sim import FlightLog
from ...sim.logs.navigation_log import NavigationLog
from ...worlds import World
from ...worlds.overview.scenery import cut_face, voxelise
from ..measures.regions import box_edges, keep_out_edges
from ..report.content.replay import Seen, cycle_of, seen_in
from ..report.content.thinning import even_rows
from ..report.figures.descriptions import KEEP_OUT, REPLAY, SPEEDS, VIOLATION, ZONE
from ..settings.groups import Settings

PATH, WAYPOINTS, SPHERES = "Geometric path", "Waypoints", "Safe spheres"
STAGES = PATH, WAYPOINTS, "Candidate primitives", SPHERES
VERDICTS = {
    ACCEPTED: ("proved", "#009e73"),
    REJECTED: ("rejected", "#e8896a"),
    UNCHECKED: ("never needed checking", "#a9b4c0"),
}
_CELLS, _MOST_CANDIDATES = 90_000, 4000
_HITS, _BATCH = 100_000, 5000  # a batch is sent again until it is full
_BALL = trimesh.creation.icosphere(2)


def rgb(colour: str) -> NDArray[np.uint8]:
    """Return the three bytes of a colour such as #0072b2."""
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)


class Drawing:
    """Draws in the world's coordinates, less `origin`: browsers count in single precision."""

    def __init__(self, server: viser.ViserServer, world: World, settings: Settings) -> None:
        self._scene = scene = server.scene
        low, high = bounds = world.bounds
        self.origin = np.append((low + high)[:2] / 2, low[2])
        self.size = float(np.linalg.norm(high - low))
        self._world = world
        self._voxels = voxelise(world, bounds, _CELLS)
        self._vehicle: viser.FrameHandle | None = None
        self._box = bounds + np.array([[-0.3], [0.3]])  # noise scatters an outer wall's hits
        self._seen: Seen | None = None
        self._top, self._hits, self._cycle = math.inf, 0, -1
        scene.configure_default_lights(cast_shadow=False)
        above = high[2] - low[2]  # a small room is tall for its size
        server.initial_camera.position = (
            0.0,
            -0.36 * self.size - above / 2,
            0.56 * self.size + above,
        )
        server.initial_camera.look_at = self.size * np.array([0.0, -0.05, 0.0])
        server.initial_camera.far = 100 * self.size
        self._lines("/bounds", box_edges(bounds, bounds), "#b9c0c8", 1)
        for n, cylinder in enumerate(settings.keep_outs):
            self._lines(f"/keep-outs/{n}", keep_out_edges(cylinder, bounds), KEEP_OUT.colour, 2)
        for n, zone in enumerate(settings.speed_zones):
            self._lines(f"/zones/{n}", box_edges(zone.bounds, bounds), ZONE.colour, 2)

    def world(self, top: float, *, faint: bool = False) -> None:
        """Draw the obstacles, and what a flight has seen of them, up to a height."""
        self._top = top
        self._draw_hits(0, self._hits)
        for name, (vertices, faces), colour in (
            ("/world", self._voxels.surface(self._voxels.centres[:, 2] <= top), "#8794a3"),
            ("/cut", cut_face(self._world, top), "#76828f"),  # a hollow solid would look free
        ):
            if not len(faces):
                self.erase(name)
                continue
            self._scene.add_mesh_simple(
                name,
                vertices - self.origin,
                faces,
                color=rgb(colour),
                opacity=0.13 if faint else None,
                flat_shading=True,
                cast_shadow=False,
            )

    def plan(self, trajectory: Trajectory, top_speed: float) -> None:
        """Draw a plan, coloured by its speed."""
        t = np.linspace(0.0, trajectory.duration, 500)
        shares = np.linalg.norm(trajectory.sample(t, 1), axis=1) / top_speed
        stops, scale = np.linspace(0.0, 1.0, len(SPEEDS)), np.array([*map(rgb, SPEEDS)])
        colours = np.column_stack([np.interp(shares, stops, band) for band in scale.T])
        self._lines("/plan", _segments(trajectory.sample(t)), _segments(colours), 6)

    def stages(self, stages: Stages | None, shown: set[str]) -> None:
        """Draw the chosen stages, and erase the others."""
        for name in STAGES:
            if stages is None or name not in shown or not stages.paths:
                self.erase(f"/{name}")
            elif name == PATH:
                self._lines(f"/{name}", np.vstack([*map(_segments, stages.paths)]), "#0072b2", 2)
            elif name == WAYPOINTS:
                points = stages.result.waypoints
                self._balls(name, points, np.full(len(points), self.size / 150), "#1b1f24", None)
            elif name == SPHERES:
                self._balls(name, stages.spheres[:, :3], stages.spheres[:, 3], "#2f8fd0", 0.2)
            else:
                rows = np.argsort(-stages.verdicts, kind="stable")[:_MOST_CANDIDATES]
                segments = _segments(stages.candidates[rows])
                palette = np.array([rgb(VERDICTS[key][1]) for key in sorted(VERDICTS)])
                colours = np.broadcast_to(
                    palette[stages.verdicts[rows], None, None], segments.shape
                )
                self._lines(f"/{name}", segments, colours, 1.2)

    def take_off(self, radius: float) -> None:
        """Add the vehicle, enlarged where it would be too small to see."""
        arm, scene = max(radius, self.size / 90), self._scene
        self._vehicle = scene.add_frame("/flight/vehicle", show_axes=False)
        for n, (x, y) in enumerate(zip(ROTOR_X, ROTOR_Y, strict=True)):
            place, name = arm / math.sqrt(2) * np.array([x, y, 0.0]), f"/flight/vehicle/{n}"
            scene.add_line_segments(
                f"{name}-arm", np.array([[0 * place, place]]), (20, 20, 20), thickness=arm / 5
            )
            colour = rgb("#d55e00" if x > 0 else "#1b1f24")
            scene.add_cylinder(name, 0.45 * arm, 0.08 * arm, color=colour, position=place)

    def fly_to(self, log: FlightLog, row: int) -> None:
        """Show a flight up to one row of its log."""
        if self._vehicle is not None:
            self._vehicle.position = log.position[row] - self.origin
            self._vehicle.wxyz = np.roll(log.quaternion_xyzw[row], 1)
        trail = _segments(log.position[even_rows(row + 1, 300)])
        self._lines(
            "/flight/trail", trail, REPLAY["flown"].colour if log.navigation else "#000000", 2
        )
        if log.navigation is not None:
            self._navigate_to(log.navigation, float(log.t[row]) + 1e-6)
        if log.crashed and row == len(log.t) - 1:
            self._balls(
                "flight/crash", log.position[-1:], np.array([self.size / 70]), VIOLATION, 0.5
            )

    def erase(self, name: str) -> None:
        """Remove a node and its children, if it is there."""
        if name == "/flight":
            self._vehicle, self._seen, self._hits, self._cycle = None, None, 0, -1
        if (handle := self._scene.get_handle_by_name(name)) is not None:
            handle.remove()

    def _navigate_to(self, navigation: NavigationLog, time: float) -> None:
        """Show what a navigator had seen by a time, and its plan and commitment then."""
        self._seen = self._seen or seen_in(navigation, self._box, _HITS)
        if (hits := int(np.searchsorted(self._seen.times, time))) > self._hits:
            self._draw_hits(self._hits, hits)
            self._hits = hits
        cycle = bisect(navigation.commitments, time, key=lambda each: each.time) - 1
        if cycle > self._cycle:
            self._cycle, lines = cycle, cycle_of(navigation.commitments[cycle])
            for name, width in (("plan", 2.5), ("committed", 6), ("brake", 6)):
                segments = _segments(getattr(lines, name))
                self._lines(f"/flight/{name}", segments, REPLAY[name].colour, width)

    def _draw_hits(self, first: int, last: int) -> None:
        if (seen := self._seen) is None:
            return
        pale, dark = (rgb(REPLAY[name].colour).astype(float) for name in ("flat", "seen"))
        foot, top = self.origin[2], min(self._top, self._box[1, 2])
        for batch in range(first - first % _BATCH, last, _BATCH):
            rows = np.arange(batch, min(batch + _BATCH, last))
            rows = rows[seen.points[rows, 2] <= self._top]
            # Points have no shading, so a wall darkens towards its top.
            shares = seen.upright[rows] * np.interp(seen.points[rows, 2], [foot, top], [0.3, 1.0])
            self._scene.add_point_cloud(
                f"/flight/seen-{batch}",
                seen.points[rows] - self.origin,
                (pale + shares[:, None] * (dark - pale)).astype(np.uint8),
                point_size=max(self.size / 600, 0.05),
                point_shape="circle",
                precision="float32",
            )

    def _lines(self, name: str, segments: Floats, colours: str | NDArray, width: float) -> None:
        if not segments.size:
            return self.erase(name)
        shades = rgb(colours) if isinstance(colours, str) else _linear(colours.reshape(-1, 2, 3))
        self._scene.add_line_segments(
            name,
            segments.reshape(-1, 2, 3) - self.origin,
            shades,
            thickness=width,
            thickness_units="screen",
        )

    def _balls(
        self, name: str, centres: Floats, radii: Floats, colour: str, opacity: float | None
    ) -> None:
        if not len(radii):
            return self.erase(f"/{name}")
        self._scene.add_batched_meshes_simple(
            f"/{name}",
            _BALL.vertices,
            _BALL.faces,
            np.tile([1.0, 0.0, 0.0, 0.0], (len(radii), 1)),
            centres - self.origin,
            batched_scales=radii,
            batched_colors=_linear(rgb(colour)),
            opacity=opacity,
            lod="off",
            cast_shadow=False,
        )


def _linear(colours: NDArray) -> NDArray[np.uint8]:
    """Viser takes the colour of a vertex or an instance as linear light, and would bleach it."""
    return (255 * (colours / 255) ** 2.2).astype(np.uint8)


def _segments(points: Floats) -> Floats:
    """Pair each of (..., n, 3) points with the next."""
    return np.stack([points[..., :-1, :], points[..., 1:, :]], axis=-2)
