"""The viewer's server, and the one loop that plans and flies for it."""

import contextlib
import io
import socket
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
import viser

from ...core import InputError, StitcherError, StitcherWarning
from ...core.arrays import Floats
from ...core.checks import integer
from ...core.files.user_files import PathLike
from ...planner import Planner, TooCloseError
from ...planner.inspection.search_trail import Stages, search_in_stages
from ...planner.planner import free_point_near
from ..report.content.navigation_words import mode_in_words, navigation_facts
from ..report.content.record import record_of
from ..report.content.words import Said, verdict
from ..report.figures.run_figures import describe
from ..report.pages.flight_page import flight_page
from ..runs.file_names import PAGE
from ..runs.opened_world import open_world
from ..runs.planner_cache import PlannerCache
from ..runs.run import Run, audited, fly_plan, navigated_run, warn_of_tight_clearance, with_route
from ..settings.command_line import command_for
from ..settings.groups import Settings
from ..settings.mission import Point
from ..settings.moved_files import anchored
from ..settings.part_loading import failed_part, failure_in_words
from ..settings.parts import check_parts
from ..storage.run_folder import save_run
from .panel import Panel, paragraphs
from .private_server import HOST, PrivateServer
from .scene import Drawing

PORT = 8080
_FRAME = 1 / 30  # s


class Viewer:
    """A page on loopback. The server's threads only take note of changes; `serve` does the work.

    Args:
        settings: the world, and what the controls start from.
        port: 0 for any free one. By default 8080, or the next one that is free.
        out: a run folder to save each flight in.
    """

    def __init__(
        self, settings: Settings, port: int | None = None, out: PathLike | None = None
    ) -> None:
        if settings.trajectory is not None:
            raise InputError("the viewer plans its own trajectory; leave the given one out")
        check_parts(settings)
        if port is not None:
            _check_port(integer("the port", port, least=0, most=65535))
        self._world, self._out = open_world(settings), out
        self._planners = PlannerCache(self._world)
        self._planner: Planner | None = self._planners.get(settings)
        settings = with_route(settings, self._planner)
        with contextlib.suppress(StitcherError):  # compiles now, and not behind a silent page
            search_in_stages(self._planners.get(settings), asdict(settings.mission))
        self._settings: Settings | None = None
        self._stages: Stages | None = None
        self._flight: Run | None = None
        self._top: float | None = None
        self._unknown: bool | None = None
        self._shown: set[str] = set()
        self._wake, self._fly, self._closed = (threading.Event() for _ in range(3))
        self._readers: list[viser.ClientHandle] = []

        with contextlib.redirect_stdout(io.StringIO()):  # its banner
            self._server = PrivateServer(PORT if port is None else port, "stitcher")
        gui = self._server.gui
        gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
        gui.main_panel.dock_right()
        self._drawing = Drawing(self._server, self._world, settings)
        name, bounds = self._world.name, self._world.bounds
        self._panel = Panel(
            self._server, self._drawing, settings, name, bounds, self._wake.set, self._free_near
        )
        self._panel.fly.on_click(self._ask_for_flight)
        self._panel.download.on_click(self._ask_for_report)

    @property
    def url(self) -> str:
        """The page's address."""
        return f"http://{HOST}:{self._server.get_port()}"

    def serve(self) -> None:
        """Follow the controls until `close` is called or Ctrl-C is pressed."""
        try:
            while not self._closed.is_set():
                self._wake.clear()
                self._follow()
                if self._fly.is_set():
                    self._fly.clear()
                    self._take_flight()
                self._send_reports()
                # An endless wait would ignore Ctrl-C on Windows.
                while not (self._wake.wait(0.2) or self._closed.is_set()):
                    pass
        finally:
            with contextlib.redirect_stdout(io.StringIO()):
                self._server.stop()

    def close(self) -> None:
        """End `serve`, from another thread."""
        self._closed.set()
        self._wake.set()

    def _follow(self) -> None:
        panel, before = self._panel, self._stages
        top, stages, unknown = panel.top, panel.stages, panel.unknown
        clicked, panel.goal_clicked = panel.goal_clicked, False
        if unknown != self._unknown:
            panel.show_mode(unknown=unknown)
            self._settings = None
        with self._telling(panel.status, "status") as lines:
            try:
                settings = panel.settings()
            except InputError:
                self._settings = None
                self._forget()
                raise
            if settings != self._settings:
                self._settings = settings
                lines += self._plan(settings)
        if self._stages is None or unknown:
            self._drawing.erase("/plan")
        if (top, unknown) != (self._top, self._unknown):
            self._drawing.world(top, faint=unknown)
        stages = set[str]() if unknown else stages
        if self._stages is not before or stages != self._shown:
            self._drawing.stages(self._stages, stages)
        self._top, self._unknown, self._shown = top, unknown, stages
        # A navigator may be sent to a goal that no plan reaches, to see it find that out.
        panel.fly.disabled = self._settings is None or (self._stages is None and not unknown)
        if clicked and unknown and self._stages is not None:
            self._fly.set()

    def _forget(self) -> None:
        """Drop the plan and its flight, which the controls no longer describe."""
        self._stages = self._flight = None
        self._drawing.erase("/flight")
        self._panel.offer()
        self._panel.outcome.content, self._panel.download.visible = "", False

    def _plan(self, settings: Settings) -> list[Said]:
        self._forget()
        warn_of_tight_clearance(settings)
        command = command_for(replace(settings, world=anchored(settings.world)))
        self._panel.command.content = paragraphs([Said(command)], "command")
        self._planner = None  # frees a large map before the next is made
        self._planner = self._planners.get(settings)
        try:
            self._stages = search_in_stages(self._planner, asdict(settings.mission))
        except TooCloseError as error:
            self._panel.offer(error.point, error.free)
            raise
        result, speed = self._stages.result, settings.limits.speed
        path = result.trajectory
        if settings.unknown:
            known = Said(f"With the whole map it would take {path.duration:.2f} s.")
            return [Said("Click a goal, or press Fly. The vehicle has no map.", "good"), known]
        self._drawing.plan(path, speed)
        self._panel.show_scale(speed)
        steps = np.diff(path.sample(np.linspace(0.0, path.duration, 2000)), axis=0)
        words = (
            f"{path.duration:.2f} s of flight over {np.linalg.norm(steps, axis=1).sum():.1f} m, "
            f"planned in {sum(result.stage_ms):.1f} ms."
        )
        recovery = [Said(f"Recovery: {'; '.join(result.recovery)}.")] * bool(result.recovery)
        return [Said(words, "good"), *recovery]

    def _free_near(self, point: Point) -> Floats | None:
        planner = self._planner  # this runs on the server's thread
        return None if planner is None else free_point_near(planner, point)

    def _take_flight(self) -> None:
        settings, outcome = self._settings, self._panel.outcome
        if settings is None or self._panel.fly.disabled:
            return
        outcome.content = paragraphs([Said("Simulating… The first flight takes longest.")], "busy")
        with self._telling(outcome, "outcome") as lines:
            if settings.unknown:
                run = navigated_run(settings, self._planners.get(settings))
            else:
                assert self._stages
                run = fly_plan(audited(settings, self._world, self._stages.result))
            self._flight = run
            outcome.content = paragraphs([Said("Flying, in simulation…")], "busy")
            self._play(run)
            assert run.metrics.flight
            error = run.metrics.flight.position_error
            lines += verdict(run)
            if run.metrics.navigation:
                facts = navigation_facts(run.settings, run.metrics.navigation)
                lines += (Said(f"{name}: {facts[name]}.") for name in ("Unknown map", "Known map"))
            lines.append(Said(f"Position RMSE {error.rmse:.4f} m, at most {error.max:.4f} m."))
            self._panel.download.visible = True
            if self._out is not None:
                save_run(run, self._out)
                lines.append(Said(f"Saved in {self._out}."))

    def _play(self, run: Run) -> None:
        """Show a flight in real time. Using a control skips to its end."""
        assert run.log
        log, row, began = run.log, 0, time.monotonic()
        self._drawing.erase("/flight")
        self._drawing.take_off(log.vehicle.radius)
        while row < len(log.t) - 1:
            now = log.t[-1] if self._wake.wait(_FRAME) else time.monotonic() - began
            row = min(int(np.searchsorted(log.t, now)), len(log.t) - 1)
            self._drawing.fly_to(log, row)
            if log.navigation and (mode := mode_in_words(log.navigation, float(log.t[row]))):
                lines = [Said("Flying, in simulation…"), Said(f"{mode}.")]
                self._panel.outcome.content = paragraphs(lines, "busy")

    def _ask_for_flight(self, _: viser.GuiEvent) -> None:
        self._fly.set()
        self._wake.set()

    def _ask_for_report(self, event: viser.GuiEvent) -> None:
        if event.client is not None:
            self._readers.append(event.client)
            self._wake.set()

    def _send_reports(self) -> None:
        while self._readers:
            reader = self._readers.pop()
            if self._flight is not None:
                records = [replace(record_of(self._flight), label="viewer")]
                page = flight_page(records, describe(records)).encode("utf-8", "backslashreplace")
                reader.send_file_download(PAGE, page, save_immediately=True)

    @contextlib.contextmanager
    def _telling(self, place: viser.GuiHtmlHandle, name: str) -> Iterator[list[Said]]:
        """Put the block's lines on the page, with its warnings and the error that ended it."""
        lines: list[Said] = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StitcherWarning)
            try:
                yield lines
            except Exception as error:
                if kind := failed_part(error):
                    traceback.print_exception(error)
                    words = f"Your {kind} raised {failure_in_words(error)}."
                    lines += [Said(words, "bad"), Said("The terminal has its traceback.")]
                elif isinstance(error, StitcherError):
                    lines.append(Said(f"{str(error)[0].upper()}{str(error)[1:]}.", "bad"))
                elif isinstance(error, MemoryError):
                    lines.append(Said("Out of memory; crop the world with --bounds.", "bad"))
                else:
                    raise
        if lines:
            place.content = paragraphs(lines + [Said(str(x.message), "warn") for x in caught], name)


def _check_port(port: int) -> None:
    """Viser would silently take another."""
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise InputError(f"cannot serve on port {port}: {cause}; choose another", port) from error
