"""An identified vehicle as tables."""

import shlex
from dataclasses import asdict

from rich.text import Text

from ...experiments import IdentifiedModel
from ...experiments.identification import summary
from ...experiments.report.content.plain_text import printable
from .tables import facts, laid_out, render
from .terminal import DONE, Reply


def report(model: IdentifiedModel, file: str, page: str) -> Reply:
    """Describe a model that was saved as `file`, with its report at `page`."""
    overview, flights = facts(), summary.flight_table(model)
    for topic, sentence in summary.facts(model).items():
        overview.add_row(topic, sentence)
    command = shlex.join(["stitcher", "fly", "perlin:3", "--vehicle", file])
    lines = [
        Text(printable(f"Wrote {file}, and its report to {page}. Fly it:")),
        Text(f"  {printable(command)}"),
    ]
    document = {
        "format": "stitcher-identification",
        "version": 1,
        "ok": True,
        "file": file,
        "report": page,
        "held_out_error": model.held_out_error,
        "rotation_explained": model.rotation_explained,
        "vehicle": asdict(model.vehicle),
        "sensors": asdict(model.sensors),
        "estimates": {
            name: x._asdict() | {"interval": model.intervals.get(name)}
            for name, x in model.estimates.items()
        },
        "flights": flights.records(),
    }
    tables = [laid_out(flights), laid_out(summary.estimate_table(model)), overview]
    return Reply(DONE, document, render(tables, lines))
