"""The viewer's controls, and the settings that they stand for."""

import html
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace

import numpy as np
import viser

from ...core import Lidar
from ...core.arrays import Floats
from ...core.lidar import PRESETS as SENSORS
from ...core.lidar import as_lidar
from ...planner.options import PROFILES
from ...sim.conditions import PRESETS, Conditions, as_conditions
from ..report.content.plain_text import printable
from ..report.content.words import Said
from ..report.figures.descriptions import REPLAY, REPLAY_NAMES, SPEEDS
from ..settings.groups import Settings, on_known_map
from ..settings.mission import Point
from ..settings.part_names import names_of
from ..settings.planning import PROFILE, filled_in
from ..settings.presets import changes_from, nearest_preset
from .scene import STAGES, VERDICTS, Drawing
from .stops import SHORT, Stop, on_level

_TONES = {"": "inherit", "good": "#17703c", "warn": "#9a5b00", "bad": "#c00018"}
_CLICKS = ("the goal", "the start", "a via point", "nothing")
_AS_GIVEN = "as given"
_LANDSCAPE = 250.0  # m; in a wider world walls hide little, and cut ones can hardly be seen


def paragraphs(lines: Iterable[Said], name: str = "") -> str:
    """Return lines as HTML, in which a user's text stays text."""
    body = "".join(
        f'<div style="color: {_TONES[tone]}">{html.escape(printable(text))}</div>'
        for text, tone in lines
    )
    return _block(body, name)


def _block(body: str, name: str = "") -> str:
    style = "padding: 2px 12px 8px; font-size: 13px; overflow-wrap: anywhere"
    return f'<div class="{name}" style="{style}">{body}</div>'


def _key(entries: Iterable[tuple[str, str]]) -> str:
    return ", ".join(f'<span style="color: {ink}">━</span>&nbsp;{text}' for text, ink in entries)


def _presets(
    gui: viser.GuiApi, label: str, names: Iterable[str], given: Conditions | Lidar
) -> viser.GuiDropdownHandle[str]:
    preset, own = nearest_preset(given)
    options, first = ([_AS_GIVEN, *names], _AS_GIVEN) if own else ([*names], preset)
    return gui.add_dropdown(label, options, initial_value=first)


class _PartChoice:
    """A list of our parts of a kind, the registered ones and the given one."""

    def __init__(self, gui: viser.GuiApi, kind: str, given: str) -> None:
        # The page sends back plain text, which cannot stand for the command line's module:Thing.
        self._names = {name: name for name in names_of(kind)} | {str(given): given}
        self.field = gui.add_dropdown(kind.capitalize(), [*self._names], initial_value=str(given))
        self.show(True)

    @property
    def name(self) -> str:
        return self._names.get(self.field.value, self.field.value)

    def show(self, wanted: bool) -> None:
        self.field.visible = wanted and len(self._names) > 1


class Panel:
    """The controls. `changed` is called, on any thread, whenever one of them is used.

    `free_near` gives the free point nearest to a point, if it knows one.

    Attributes:
        status, outcome, command: where the plan, the flight and their command line are told.
        fly, download: the buttons.
        goal_clicked: whether a click has placed the goal, since its reader last cleared this.
    """

    def __init__(
        self,
        server: viser.ViserServer,
        drawing: Drawing,
        settings: Settings,
        name: str,
        bounds: Floats,
        changed: Callable[[], None],
        free_near: Callable[[Point], Floats | None],
    ) -> None:
        self._server, self._drawing, self._given, self._changed = server, drawing, settings, changed
        gui, mission, planner = server.gui, settings.mission, filled_in(settings.planner)
        assert mission.start and mission.goal
        gui.add_html(paragraphs([Said(name)], "world"))
        self.status = gui.add_html(paragraphs([Said("Planning…")], "status"))
        self._free_near = free_near
        self._offered: tuple[Floats, Floats] | None = None
        self._accept = gui.add_button("Move it there", visible=False, color="orange")
        self._scale = gui.add_html("")
        self.goal_clicked = False
        self.fly = gui.add_button("Fly", icon=viser.Icon.DRONE)
        self.outcome = gui.add_html("")
        self.download = gui.add_button("Download the report", visible=False, color="green")

        hint = "The vehicle sees the world only through its sensor"
        self._unknown = gui.add_checkbox("Unknown space", settings.unknown, hint=hint)
        self._sensor = _presets(gui, "Sensor", SENSORS, as_lidar(settings.lidar))
        self._sensor.visible = settings.unknown

        with gui.add_folder("Route") as self._route:
            hint = "A click in the scene keeps the point's height. Drag its arrows to change that."
            self._click = gui.add_dropdown("A click places", _CLICKS, hint=hint)
            self._start, self._goal = (
                self._stop("Start", mission.start),
                self._stop("Goal", mission.goal),
            )
            self._edit = gui.add_button_group("Via points", ("Add", "Remove last"))
        self._via: list[Stop] = []
        for point in mission.via:
            self._add_via(point)

        with gui.add_folder("Settings"):
            self._profile = gui.add_dropdown("Profile", [*PROFILES], initial_value=planner.profile)
            speed, clearance = settings.limits.speed, planner.clearance or 0.0
            self._speed = gui.add_number("Speed limit (m/s)", speed, step=0.5)
            self._clearance = gui.add_number("Clearance (m)", clearance, step=0.01)
            weather = as_conditions(settings.conditions)
            self._conditions = _presets(gui, "Conditions", PRESETS, weather)
            self._controller = _PartChoice(gui, "controller", settings.controller)
            self._estimator = _PartChoice(gui, "estimator", settings.estimator)
            self._navigator = _PartChoice(gui, "navigator", settings.navigation.navigator)
            self._seed = gui.add_number("Seed", settings.seed, step=1, hint="Draws the conditions")

        with gui.add_folder("Show"):
            low, high = (round(float(z), 1) for z in bounds[:, 2] + (-0.05, 0.05))
            # Walls would hide the path, so they start cut a little above its ends.
            top = min(round(max(mission.start[2], mission.goal[2]) + 0.5, 1), high)
            if np.ptp(bounds[:, :2], axis=0).max() > _LANDSCAPE:
                top = high
            label, top = "Obstacles up to (m)", max(top, low)
            if max(-low, high) < SHORT:
                self._top = gui.add_slider(label, low, high, 0.1, top)
            else:  # a slider's own field would cut the number off
                self._top = gui.add_number(label, top, min=low, max=high, step=0.1)
            self._stages = {stage: gui.add_checkbox(stage, False) for stage in STAGES}
            self._verdicts = gui.add_html(_block("Primitives: " + _key(VERDICTS.values())))
        with gui.add_folder("Command line", expand_by_default=False):
            self.command = gui.add_html("")

        fields = self._profile, self._speed, self._clearance, self._conditions
        fields += tuple(x.field for x in (self._controller, self._estimator, self._navigator))
        switches = self._unknown, self._sensor, *self._stages.values()
        for control in (*fields, *switches, self._seed, self._top):
            control.on_update(lambda _: changed())
        self._edit.on_click(self._edited)
        self._accept.on_click(self._accepted)
        server.scene.on_click()(self._clicked)  # type: ignore[arg-type]  # it takes coroutines too

    @property
    def top(self) -> float:
        """The height up to which obstacles are drawn, m."""
        return self._top.value

    @property
    def unknown(self) -> bool:
        """Whether the vehicle is to fly without the map."""
        return self._unknown.value

    @property
    def stages(self) -> set[str]:
        """The stages to draw."""
        return {name for name, box in self._stages.items() if box.value}

    def settings(self) -> Settings:
        """Return the given settings with the controls' values, or raise `InputError`."""
        given, via = self._given, tuple(stop.point for stop in self._via)
        sensor = given.lidar if self._sensor.value == _AS_GIVEN else self._sensor.value
        if self.unknown:
            loop = replace(given.navigation, navigator=self._navigator.name)
            given = replace(given, unknown=True, lidar=sensor, navigation=loop)
        else:
            given = on_known_map(given)
        planner = replace(given.planner, clearance=self._clearance.value)
        if (old := planner.profile or PROFILE) != (new := self._profile.value):
            # Stored settings spell out every option, which would override the new profile.
            spelled = changes_from(PROFILES[old], asdict(PROFILES[new]))
            planner = replace(planner, profile=new, **dict.fromkeys(spelled))
        conditions, laps = self._conditions.value, given.mission.laps if via else 1
        return replace(
            given,
            mission=replace(
                given.mission, start=self._start.point, goal=self._goal.point, via=via, laps=laps
            ),
            planner=planner,
            limits=replace(given.limits, speed=self._speed.value),
            conditions=given.conditions if conditions == _AS_GIVEN else conditions,
            controller=self._controller.name,
            estimator=self._estimator.name,
            seed=int(self._seed.value),
        )

    def offer(self, point: Floats | None = None, free: Floats | None = None) -> None:
        """Offer to move a point out of a solid, or else withdraw the offer."""
        self._offered = None if point is None or free is None else (point, free)
        self._accept.visible = self._offered is not None

    def show_scale(self, top_speed: float) -> None:
        """Show the colours of the plan's speeds."""
        bar = f"flex: 1; height: 8px; background: linear-gradient(90deg, {', '.join(SPEEDS)})"
        row = f'0<i style="{bar}"></i>{top_speed:g} m/s'
        flex = "display: flex; gap: 8px; align-items: center"
        self._scale.content = _block(f'<div style="{flex}">{row}</div>')

    def show_mode(self, *, unknown: bool) -> None:
        """Show the controls and the key of unknown space, or else those of a search."""
        self._sensor.visible = unknown
        self._navigator.show(unknown)
        for control in (*self._stages.values(), self._verdicts):
            control.visible = not unknown
        entries = ((label, REPLAY[name].colour) for name, label in REPLAY_NAMES.items())
        self._scale.content = _block(_key(entries)) if unknown else ""

    def _stop(self, name: str, point: Point) -> Stop:
        return Stop(self._server, self._drawing, name, point, self._changed)

    def _add_via(self, point: Point) -> None:
        with self._route:
            self._via.append(self._stop(f"Via {len(self._via) + 1}", point))
        self._via[-1].move(point)

    def _add_free_via(self, point: Point) -> None:
        free = self._free_near(point)
        self._add_via(point if free is None else tuple(free.tolist()))

    async def _accepted(self, _: viser.GuiEvent) -> None:
        if offered := self._offered:
            for stop in (self._start, *self._via, self._goal):
                if np.array_equal(stop.point, offered[0]):
                    stop.move(offered[1])

    def _halfway(self) -> Point:
        last = self._via[-1] if self._via else self._start
        x, y, z = np.mean([last.point, self._goal.point], axis=0).tolist()
        return x, y, z

    async def _edited(self, _: viser.GuiEvent) -> None:
        if self._edit.value == "Add":
            self._add_free_via(self._halfway())
        elif self._via:
            self._via.pop().remove()
            self._changed()

    async def _clicked(self, event: viser.SceneClickEvent) -> None:
        stop = {_CLICKS[0]: self._goal, _CLICKS[1]: self._start}.get(self._click.value)
        height = (stop.point if stop else self._halfway())[2]
        point = on_level(event.ray_origin + self._drawing.origin, event.ray_direction, height)
        if point is not None and stop:
            stop.move(point)
            self.goal_clicked = stop is self._goal
            self._changed()
        elif point is not None and self._click.value == _CLICKS[2]:
            self._add_free_via(tuple(point.tolist()))
