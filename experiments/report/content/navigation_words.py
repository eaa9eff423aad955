"""A flight through unknown space in words, which the terminal and the page both show."""

from bisect import bisect

from ....core.lidar import as_lidar
from ....sim import NavigationLog
from ...measures.commitments import FAULTS, CommitmentAudit
from ...measures.navigation import NavigationMetrics
from ...settings.groups import Settings
from ...settings.part_names import OUR_NAVIGATOR, OUR_SENSOR, in_plain_words
from ...settings.presets import in_words
from ...settings.unknown_space import MEASURED
from .plain_text import counted, printable


def navigation_facts(settings: Settings, metrics: NavigationMetrics) -> dict[str, str]:
    """Say what saw, what planned, and how that compares with knowing the map."""
    loop, audit = settings.navigation, metrics.commitments
    ours = loop.navigator == OUR_NAVIGATOR
    sensor = in_words(as_lidar(settings.lidar))
    if loop.sensor != OUR_SENSOR:
        sensor = f"{in_plain_words(loop.sensor)}, mounted as {sensor}"
    rows = {
        "Sensor": f"{sensor}, a scan every {loop.period:g} s",
        "Navigator": f"{settings.planner.profile} profile"
        if ours
        else in_plain_words(loop.navigator),
        "Unknown map": f"{metrics.flight_time:.2f} s over {metrics.distance:.1f} m, "
        f"braking for {metrics.time_braking:.2f} s",
        "Known map": "no plan",
        "Commitments": f"{audit.count:,}, of which {audit.failed or 'none'} failed the audit",
    }
    if metrics.known_time is not None:
        rows["Known map"] = f"{metrics.known_time:.2f} s over {metrics.known_distance:.1f} m"
    if metrics.time_over_known is not None:
        rows["Known map"] += (
            f"; this flight took {metrics.time_over_known:.2f} times as long, "
            f"over {metrics.distance_over_known:.2f} times the distance"
        )
    if audit.least_clearance is not None:
        rows["Commitments"] += f"; least true clearance {audit.least_clearance:.3f} m"
    if spent := metrics.compute_ms:
        rows["Compute"] = (
            f"{spent.median:.1f} ms a cycle (99% {spent.p99:.1f}, worst {spent.worst:.1f}); "
            f"{counted(metrics.late_cycles, 'cycle')} over the delay of {1e3 * loop.delay:g} ms"
        )
    if loop.late:
        cycles = audit.count + metrics.missed_cycles
        cause = "as measured" if loop.late == MEASURED else f"each by a chance of {loop.late:g}"
        rows["Late plans"] = (
            f"{metrics.missed_cycles:,} of {counted(cycles, 'cycle')} missed their turn, {cause}"
        )
    return rows


def mode_in_words(navigation: NavigationLog, time: float) -> str:
    """Say which mode a navigator was in at a time (s), and why; nothing if it does not tell."""
    cycles = navigation.cycles
    count = bisect(cycles, time, key=lambda cycle: cycle.time)
    if not count or not (cycle := cycles[count - 1]).mode:
        return ""
    return printable(f"{cycle.mode}: {cycle.reason}" if cycle.reason else cycle.mode)


def audit_failure(audit: CommitmentAudit) -> str:
    """Say how commitments failed their audit."""
    kinds = (f"{n:,} by {words}" for name, words in FAULTS.items() if (n := getattr(audit, name)))
    return (
        f"{counted(audit.failed, 'commitment')} failed the audit, the first at "
        f"{audit.first_failed_at or 0:.2f} s: {', '.join(kinds)}."
    )
