"""A survey of a world as a table."""

import shlex

import numpy as np
from rich.text import Text

from ...experiments import Survey
from ...experiments.report.content.plain_text import printable
from ...experiments.settings.generator import given_arguments
from ...experiments.settings.toml_text import value_text
from ...planner.errors import place
from ...worlds.overview.description import Description, sides
from .tables import facts, render
from .terminal import DONE, Reply


def report(survey: Survey) -> Reply:
    """Describe a world, and close with a command that flies the suggested route."""
    world, settings, source = survey.description, survey.settings, survey.description.source
    table = facts()
    table.add_row("World", f"{printable(world.name)}, a {'mesh' if world.triangles else 'cloud'}")
    table.add_row("Size", sides(world.size))
    table.add_row("Bounds", " to ".join(place(np.array(corner)) for corner in world.bounds))
    if world.triangles:
        table.add_row("Triangles", f"{world.triangles:,}")
    sampled = f", sampled within {world.gap:.3g} m of all the surface" if world.triangles else ""
    table.add_row("Points", f"{world.points:,}{sampled}")
    if world.spacing is not None:
        table.add_row("Spacing", f"{world.spacing:.3g} m, the median to the nearest neighbour")
    unit = f"{source.unit:.7g} m"
    if source.vertical_unit:
        unit += f", and {source.vertical_unit:.7g} m for heights"
    table.add_row("Unit", f"{unit}, {_origin(settings.scale, source.unit_stated, '--scale')}")
    table.add_row("Up axis", f"{source.up}, {_origin(settings.up, source.up_stated, '--up')}")
    table.add_row("Dropped", _dropped(world))

    lines = [Text(f"Wrote {printable(file)}.") for file in survey.files]
    if survey.route is None:
        lines.append(Text(f"No route is suggested: {printable(survey.no_route)}."))
    else:
        lines += [Text("A route to try:"), Text(f"  {_command(survey)}", "bold")]
    return Reply(DONE, survey.to_json(), render([table], lines))


def _origin(given: object, stated: bool, flag: str) -> str:
    if given is not None:
        return "as given"
    return "as its source states" if stated else f"assumed; {flag} changes it"


def _dropped(world: Description) -> str:
    source, mesh = world.source, world.triangles > 0
    counts = (
        (source.dropped_points, "point", "not finite"),
        (source.dropped_faces, "triangle", "repeated or with coinciding corners"),
        (source.cropped, "triangle" if mesh else "point", "outside the bounds"),
    )
    words = (f"{n:,} {what}{'s' * (n > 1)}, {why}" for n, what, why in counts if n)
    return "; ".join(words) or "nothing"


def _command(survey: Survey) -> str:
    """Repeat what shapes the world and its free space, so that the line works as it stands."""
    settings, planner = survey.settings, survey.settings.planner
    start, goal = survey.route or (None, None)
    flags = [
        ("--scale", settings.scale),
        ("--up", settings.up),
        ("--height", settings.height),
        ("--bounds", planner.bounds),
        ("--clearance", planner.clearance),
        ("--resolution", planner.resolution),
        ("--start", start),
        ("--goal", goal),
    ]
    words = [
        "stitcher",
        "fly",
        f"./{settings.world}" if settings.world[0] == "-" else settings.world,
    ]
    words += ["--terrain"] * settings.terrain
    for flag, value in flags:
        if value is not None:
            words += [flag, *(str(x).removesuffix(".0") for x in np.ravel(value).tolist())]
    for name, value in given_arguments(settings.generator).items():
        words += ["--set", f"generator.{name}={value_text(value)}"]
    return printable(shlex.join(words))
