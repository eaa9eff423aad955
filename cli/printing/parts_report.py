"""A comparison of parts as tables."""

from typing import Any

from rich.text import Text

from ...experiments.campaigns.part_comparison import PartComparison
from ...experiments.measures.audit import LIMITS
from ...experiments.report.content.plain_text import counted, printable
from ...experiments.report.content.tables import Column, Table
from ...experiments.settings.groups import users_parts
from ...experiments.settings.presets import in_words
from ...sim.conditions import as_conditions
from .campaign_report import causes
from .tables import facts, laid_out, render
from .terminal import DONE, FAILED, Reply

_Scores = dict[str, dict[str, Any]]
_DIFFERENCE = Column("less ours", "s")


def report(comparison: PartComparison) -> Reply:
    """Describe a comparison."""
    settings, scores = comparison.settings, _named(comparison)
    overview = facts()
    overview.add_row("Worlds", printable(", ".join(comparison.worlds)))
    where = " through unknown space" * settings.unknown
    same = "queries" if settings.unknown else "plans"
    overview.add_row(
        "Flights", f"{comparison.flights:,} simulated{where} for each, on equal {same} and seeds"
    )
    overview.add_row("Conditions", in_words(as_conditions(settings.conditions)))
    if shared := [f"{kind} {name}" for kind, name in users_parts(settings)]:
        overview.add_row("In all", printable(", ".join(shared)))
    tables = [
        _means(scores, "position_rmse", "Position RMSE (mm)", 1e3, "without a crash"),
        _rates(scores, "crashes", "Crashes"),
    ]
    if "estimator" in comparison.scores[0]["parts"]:
        tables[1:1] = (
            _means(scores, f"{name.lower()}_rmse", f"{name} RMSE (mm)", 1e3, "without a crash")
            for name in ("Estimation", "Control")
        )
    if settings.unknown:
        tables.append(_rates(scores, "arrivals", "Arrivals that pass the audit"))
        tables.append(_means(scores, "flight_time", "Flight time (s)", 1, "that arrived"))
    if (limits := _limits(scores)).rows:
        tables.append(limits)
    lines = [Text("In brackets: 95% intervals. Differences are paired by flight.")]
    lines += (_verdict(name, x, comparison.scores[0]) for name, x in [*scores.items()][1:])
    if not limits.rows and any(score["limits"] for score in scores.values()):
        lines.append(Text("No flight without a crash passed a limit."))
    for name, score in scores.items():
        for key, why in (("no_plan", "had no plan"), ("errors", "ended in an error")):
            if score[key]:
                lost = f"{name}: {counted(score[key], 'flight')} {why}, and no table counts them."
                lines.append(Text(lost, "red"))
    lines += causes([x for x in comparison.rows if x["outcome"] == "error"], comparison.tracebacks)
    if comparison.folder:
        lines.append(Text(f"Every flight: {printable(comparison.folder.absolute())}"))
    text = render([overview, *map(laid_out, tables)], lines)
    return Reply(DONE if comparison.ok else FAILED, comparison.to_json(), text)


def _named(comparison: PartComparison) -> _Scores:
    first, *others = comparison.scores
    ours = first["parts"]
    scores = {f"ours ({', '.join(ours.values())})": first}
    for score in others:
        ((kind, name),) = score["parts"].items() - ours.items()
        scores[printable(f"{kind} {name}" if len(ours) > 1 else name)] = score
    return scores


def _told(found: dict[str, Any] | None, key: str, scale: float, form: str) -> str | None:
    """Return a value and its interval."""
    if not found or found[key] is None:
        return None
    ends = " to ".join(format(scale * x, form) for x in found["interval"] or ())
    return format(scale * found[key], form) + f" ({ends})" * bool(ends)


def _means(scores: _Scores, key: str, title: str, scale: float, among: str) -> Table:
    body = []
    for name, score in scores.items():
        found, difference = score[key], score[key]["difference"]
        cells = _told(found, "mean", scale, ".2f"), _told(difference, "mean", scale, "+z.2f")
        body.append([name, found["count"], *cells, difference and difference["count"]])
    columns = [Column(""), Column("flights", ","), Column("mean", "s"), _DIFFERENCE]
    return Table(f"{title}, of flights {among}", [*columns, Column("pairs", ",")], body)


def _rate_cells(found: dict[str, Any]) -> list[str | None]:
    return [
        f"{found['count']:,} of {found['of']:,}",
        _told(found, "rate", 100, ".1f"),
        _told(found["difference"], "mean", 100, "+z.1f"),
    ]


def _rates(scores: _Scores, key: str, title: str) -> Table:
    body = [[name, *_rate_cells(score[key])] for name, score in scores.items()]
    return Table(title, [Column(""), Column("flights", "s"), Column("%", "s"), _DIFFERENCE], body)


def _limits(scores: _Scores) -> Table:
    body: list[list[Any]] = []
    for key, (quantity, upper) in LIMITS.items():
        held = {name: x["limits"][key] for name, x in scores.items() if key in x["limits"]}
        if any(found["count"] for found in held.values()):
            label = f"{quantity.label}, {'max' if upper else 'min'} ({quantity.shown_unit})"
            body.append([label, "", "", "", ""])
            for name, found in held.items():
                body.append(
                    [f"  {name}", *_rate_cells(found), quantity.shown_scale * found["worst"]]
                )
    columns = [Column(""), Column("flights beyond", "s"), Column("%", "s"), _DIFFERENCE]
    title = "Limits as flown, of flights without a crash"
    return Table(title, [*columns, Column("worst", ".3f")], body, "All other limits held.")


def _verdict(name: str, score: dict[str, Any], ours: dict[str, Any]) -> Text:
    key, what = "position_rmse", "RMSE"
    if score["parts"].get("navigator") != ours["parts"].get("navigator"):  # it flies other paths
        key, what = "flight_time", "flight time"
    if not (ends := score[key]["difference"]["interval"]):
        return Text(f"{name}: too few pairs of flights to compare the {what}.", "bold")
    if ends[0] <= 0 <= ends[1]:
        return Text(f"{name}: these flights do not tell its {what} from ours.", "bold")
    return Text(f"{name}: its {what} is {'higher' if ends[0] > 0 else 'lower'} than ours.", "bold")
