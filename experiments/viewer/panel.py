"""The viewer's controls, and the settings that they stand for."""

import html
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace

import numpy as np
import viser

from ...controllers.signals import CONTROLLERS
from ...core.arrays import Floats
from ...planner.options import PROFILES
from ...sim.conditions import PRESETS, as_conditions
from ..report.content.plain_text import printable
from ..report.content.words import Said
from ..report.figures.descriptions import SPEEDS
from ..settings.groups import PROFILE, Point, Settings, filled_in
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


class Panel:
    """The controls. `changed` is called, on any thread, whenever one of them is used.

    Attributes:
        status, outcome, command: where the plan, the flight and their command line are told.
        fly, download: the buttons.
    """

    def __init__(
        self,
        server: viser.ViserServer,
        drawing: Drawing,
        settings: Settings,
        name: str,
        bounds: Floats,
        changed: Callable[[], None],
    ) -> None:
        self._server, self._drawing, self._given, self._changed = server, drawing, settings, changed
        gui, mission, planner = server.gui, settings.mission, filled_in(settings.planner)
        assert mission.start and mission.goal
        gui.add_html(paragraphs([Said(name)], "world"))
        self.status = gui.add_html(paragraphs([Said("Planning…")], "status"))
        self._scale = gui.add_html("")
        self.fly = gui.add_button("Fly", icon=viser.Icon.DRONE)
        self.outcome = gui.add_html("")
        self.download = gui.add_button("Download the report", visible=False, color="green")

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
            preset, own = nearest_preset(as_conditions(settings.conditions))
            names, first = ([_AS_GIVEN, *PRESETS], _AS_GIVEN) if own else ([*PRESETS], preset)
            self._conditions = gui.add_dropdown("Conditions", names, initial_value=first)
            pilot = settings.controller
            self._controller = gui.add_dropdown("Controller", CONTROLLERS, initial_value=pilot)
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
            keys = (
                f'<span style="color: {ink}">━</span> {text}' for text, ink in VERDICTS.values()
            )
            gui.add_html(_block("Primitives: " + ", ".join(keys)))
        with gui.add_folder("Command line", expand_by_default=False):
            self.command = gui.add_html("")

        fields = self._profile, self._speed, self._clearance, self._conditions, self._controller
        for control in (*fields, self._seed, self._top, *self._stages.values()):
            control.on_update(lambda _: changed())
        self._edit.on_click(self._edited)
        server.scene.on_click()(self._clicked)  # type: ignore[arg-type]  # it takes coroutines too

    @property
    def top(self) -> float:
        """The height up to which obstacles are drawn, m."""
        return self._top.value

    @property
    def stages(self) -> set[str]:
        """The stages to draw."""
        return {name for name, box in self._stages.items() if box.value}

    def settings(self) -> Settings:
        """Return the given settings with the controls' values, or raise `InputError`."""
        given, via = self._given, tuple(stop.point for stop in self._via)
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
            controller=self._controller.value,
            seed=int(self._seed.value),
        )

    def show_scale(self, top_speed: float) -> None:
        """Show the colours of the plan's speeds."""
        bar = f"flex: 1; height: 8px; background: linear-gradient(90deg, {', '.join(SPEEDS)})"
        row = f'0<i style="{bar}"></i>{top_speed:g} m/s'
        flex = "display: flex; gap: 8px; align-items: center"
        self._scale.content = _block(f'<div style="{flex}">{row}</div>')

    def _stop(self, name: str, point: Point) -> Stop:
        return Stop(self._server, self._drawing, name, point, self._changed)

    def _add_via(self, point: Point) -> None:
        with self._route:
            self._via.append(self._stop(f"Via {len(self._via) + 1}", point))
        self._via[-1].move(point)

    def _halfway(self) -> Point:
        last = self._via[-1] if self._via else self._start
        x, y, z = np.mean([last.point, self._goal.point], axis=0).tolist()
        return x, y, z

    async def _edited(self, _: viser.GuiEvent) -> None:
        if self._edit.value == "Add":
            self._add_via(self._halfway())
        elif self._via:
            self._via.pop().remove()
            self._changed()

    async def _clicked(self, event: viser.SceneClickEvent) -> None:
        stop = {_CLICKS[0]: self._goal, _CLICKS[1]: self._start}.get(self._click.value)
        height = (stop.point if stop else self._halfway())[2]
        point = on_level(event.ray_origin + self._drawing.origin, event.ray_direction, height)
        if point is not None and stop:
            stop.move(point)
        elif point is not None and self._click.value == _CLICKS[2]:
            self._add_via(tuple(point.tolist()))
