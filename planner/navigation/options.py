"""What a user may tune of a navigator. None of it weakens the guarantee."""

from dataclasses import dataclass

from ...core.declared import check_declared, setting


@dataclass(frozen=True, kw_only=True)
class NavigatorOptions:
    """The tuning of a `Navigator`. The manual's reference lists each field's unit and meaning."""

    period: float = setting(
        0.1, "s", "between cycles, until it has been measured", least=0.01, most=10
    )
    delay: float = setting(
        0.05, "s", "from a scan until its plan takes over, likewise", least=0, most=10
    )
    horizon: float = setting(
        2.4, "s", "at top speed that the exploratory trajectory reaches ahead", least=0.5, most=20
    )
    margin: float = setting(
        0.55,
        "clearances",
        "of further room that are kept where that costs little, which shows more round a corner",
        least=0,
        most=3,
    )
    slope_cost: float = setting(
        8.0,
        "flight times",
        "that a vertical path costs a sensor with blind sides; less by the slope's squared sine",
        least=0,
        most=100,
    )
    look_distance: float = setting(
        0.6,
        "m",
        "by which a backup ends short of unknown space: room to tilt a sensor with blind sides",
        least=0,
        most=10,
    )
    view_speed: float = setting(2.5, "m/s", "the most of a step to a view", least=0.05, most=20)
    escape_speed: float = setting(
        0.4, "m/s", "the most of a step out of the clearance", least=0.05, most=20
    )
    patience: int = setting(4, "scans", "at rest without a plan, until it is blocked", least=1)
    views_to_detour: int = setting(
        3, "steps", "that fail to show one place, until another route is sought", least=1
    )
    views_at_one_place: int = setting(
        15, "steps", "that fail to show one place, until it is blocked", least=1, most=100
    )
    views_without_gain: int = setting(
        60, "steps", "that bring it no nearer, until it is blocked", least=1, most=100
    )
    climb_patience: float = setting(
        5.0, "s", "in which a cramped climb or descent must gain half a metre", least=1, most=3600
    )
    via_tolerance: float = setting(
        0.05, "m", "within which a via point counts as passed", least=0.01, most=10
    )
    goal_tolerance: float = setting(
        0.02,
        "m",
        "by which the goal and the via points may jitter and stay the same",
        least=0,
        most=10,
    )
    column_height: float = setting(
        0.15,
        "m",
        "beyond the clearance to which it takes off, and from which it lands",
        least=0.01,
        most=100,
    )
    take_off_speed: float = setting(1.0, "m/s", "the most of a take-off", least=0.05, most=20)
    landing_speed: float = setting(0.5, "m/s", "the most of a landing", least=0.05, most=20)
    clearing_scans: float = setting(
        3.0, "scans", "that must see through a hit to remove it from the map", least=1, most=24
    )
    memory_range: float = setting(
        200.0, "m", "from the vehicle, beyond which it forgets what it has seen", least=1, most=1e6
    )

    def __post_init__(self) -> None:
        check_declared(self)
