"""A benchmark as tables."""

from collections import Counter

from rich.text import Text

from ...experiments import Benchmark
from ...experiments.report.content.plain_text import printable
from .tables import facts, numbers, render
from .terminal import DONE, FAILED, Reply

_ERRORS_SHOWN = 5


def report(bench: Benchmark) -> Reply:
    """Describe a benchmark."""
    settings, trials = bench.settings, bench.trials
    source = f"seed {settings.seed}" if bench.suite is None else printable(bench.suite)
    kinds = Counter(kind for trial in trials for kind in trial.recovery)
    recoveries = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
    overview = facts()
    overview.add_row("World", f"{printable(settings.world)}, {bench.points:,} points")
    overview.add_row(
        "Planner", f"{settings.planner.profile} profile, {settings.planner.clearance:g} m clearance"
    )
    overview.add_row("Preparation", f"{bench.prepare_ms:.1f} ms")
    overview.add_row("Queries", f"{len(trials):,} from {source}")
    overview.add_row("Unsolved", f"{bench.unsolved:,}")
    overview.add_row("Recovered", f"{bench.recovered:,}" + (recoveries and f" ({recoveries})"))

    times = numbers("Time (ms)", "median", "95th percentile", "worst")
    for name, spread in bench.times_ms.items():
        cells = (f"{ms:.3f}" for ms in (spread.median, spread.p95, spread.worst))
        times.add_row("whole call" if name == "call" else name, *cells)

    errors = [Text(f"Query {n}: {t.error}", "red") for n, t in enumerate(trials) if t.error]
    if (more := len(errors) - _ERRORS_SHOWN) > 0:
        errors[_ERRORS_SHOWN:] = [Text(f"And {more:,} more; --json lists them all.", "red")]
    text = render([overview, times] if times.rows else [overview], errors)
    return Reply(FAILED if bench.unsolved else DONE, bench.to_json(), text)
