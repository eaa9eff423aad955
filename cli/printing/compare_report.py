"""A comparison of heuristics as tables."""

from rich.text import Text

from ...experiments.learning.comparison import Comparison
from ...experiments.learning.frontier_comparison import FrontierComparison
from ...experiments.learning.proposal_comparison import ProposalComparison
from ...experiments.report.content.plain_text import printable
from .tables import facts, numbers, render
from .terminal import DONE, Reply


def report(comparison: Comparison) -> Reply:
    """Describe a comparison."""
    overview = facts()
    overview.add_row("Worlds", ", ".join(map(printable, comparison.worlds)))
    overview.add_row("Planner", f"paper profile, {comparison.clearance:g} m clearance")
    overview.add_row("Queries", f"{comparison.compared:,}, on equal waypoints")
    overview.add_row(
        "Left out",
        f"{comparison.disconnected:,} where A* needs a recovery, "
        f"{comparison.unusable:,} with no path to search",
    )
    labels = {"none": "none (Dijkstra)", "weighted": f"tight × {comparison.weight:g}"}
    table = numbers("Heuristic", "primitives", "of paper's", "extra cost", "worst", "time (ms)")
    lines = [
        Text("Primitives and extra cost over A* are means. Time is the median of stages 2 and 3."),
        Text("The weight is the best on these queries within the learned one's extra cost."),
    ]
    for name, score in comparison.scores.items():
        table.add_row(
            label := labels.get(name, name),
            f"{score.primitives:,.1f}",
            f"{score.share_of_paper:.1%}",
            f"{score.mean_extra_cost:z.2%}",
            f"{score.worst_extra_cost:z.1%}",
            f"{score.median_ms:.3f}",
        )
        if score.recovered:
            lines.append(Text(f"Recoveries under {label}, counted in full: {score.recovered:,}."))
    return Reply(DONE, comparison.to_json(), render([overview, table], lines))


def frontiers_report(comparison: FrontierComparison) -> Reply:
    """Describe a comparison of policies for unknown space."""
    overview = facts()
    overview.add_row("Worlds", printable(comparison.worlds))
    overview.add_row("Flights", f"{comparison.queries:,} simulated, following the plan exactly")
    overview.add_row("Whole map", f"{comparison.known_time:.2f} s on average")
    table = numbers("Policy", "arrived", "mean time (s)", "against plain", "95% interval")
    for name, score in comparison.scores.items():
        change = f"{score.change:+z.1%}", "{:+z.1%} to {:+z.1%}".format(*score.interval)
        table.add_row(
            name, f"{score.arrived:,}", f"{score.mean_time:.2f}", *change * (name != "plain")
        )
    note = Text("Times are over the queries on which all arrived. The interval is paired by query.")
    return Reply(DONE, comparison.to_json(), render([overview, table], [note]))


def proposals_report(comparison: ProposalComparison) -> Reply:
    """Describe a comparison of the velocities that are proposed."""
    overview = facts()
    overview.add_row("Worlds", ", ".join(map(printable, comparison.worlds)))
    overview.add_row("Planner", f"paper profile, {comparison.clearance:g} m clearance")
    overview.add_row("Queries", f"{comparison.compared:,}, with {comparison.unusable:,} left out")
    headings = "flight (s)", "against plain", "against dense", "recovered", "planning"
    table = numbers("Proposals", *headings)
    for name, score in comparison.scores.items():
        table.add_row(
            name,
            f"{score.mean_time:.3f}",
            f"{score.change:+z.1%}",
            "–" if score.over_dense is None else f"{score.over_dense:+z.1%}",
            f"{score.recovered:,}",
            f"{score.planning:.2f}",
        )
    notes = [
        Text("Flight times are means. Planning is the whole query's time, against plain."),
        Text(
            f"The dense search connected {comparison.dense:,} of the queries."
            if comparison.dense
            else "No dense search was made or connected; --dense N tries one on N queries."
        ),
    ]
    return Reply(DONE, comparison.to_json(), render([overview, table], notes))
