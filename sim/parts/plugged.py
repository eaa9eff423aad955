"""The parts that are plugged into one simulator."""

import math
from typing import Any

from ...controllers.setup import Setup
from .calls import begin
from .controller import ControllerLink, built_in_name
from .estimator import EstimatorLink, is_built_in
from .force import Forces
from .sensor import SensorLink


class Parts:
    """The parts that Python calls. A `controller` or `estimator` of None runs compiled.

    Attributes:
        paper: whether the built-in stages are those of the paper's cascade, and not INDI's.
    """

    def __init__(self, controller: Any, estimator: Any, sensor: SensorLink, forces: Any) -> None:
        name = built_in_name(controller)
        self.paper = name == "paper"
        self.controller = None if name else ControllerLink(controller)
        self.estimator = None if is_built_in(estimator) else EstimatorLink(estimator)
        self.sensor = sensor
        self.forces = Forces(forces)

    @property
    def need_visits(self) -> bool:
        """Whether any part must be called between the sensors and the controller."""
        return bool(self.estimator) or self.forces.next_tick < math.inf

    def begin(self, setup: Setup) -> None:
        """Tell each part of the flight, and read what it states."""
        links = {"estimator": self.estimator, "controller": self.controller, "sensor": self.sensor}
        named = [(name, link.part) for name, link in links.items() if link]
        for name, part in named + [("force", force) for force in self.forces.parts]:
            begin(name, part, setup)
        for link in filter(None, (self.estimator, self.controller, self.forces)):
            link.read_terms()
