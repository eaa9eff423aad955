"""Which topics are one vehicle's, in a bag that holds several, going by their namespaces."""

import re
from collections.abc import Collection
from itertools import takewhile

from .. import px4


def nearness(name: str, other: str) -> tuple[int, int]:
    """Count the namespaces that two topics start with alike, and those that both have at all."""
    ours, theirs = _path(name), _path(other)
    return _alike(ours, theirs), len(set(ours[:-1]) & set(theirs))


def autopilot(name: str) -> str | None:
    """Return the namespace of a topic of PX4's, as px4_2 for /px4_2/fmu/out/sensor_combined."""
    kind = px4.kind(name)
    if kind not in (*px4.SETPOINTS, *px4.OTHERS) and not re.fullmatch(px4.POSITIONS, kind):
        return None
    return re.sub(r"(^|/)(fmu/)?((in|out)/)?[^/]*$", "", name.strip("/"), count=1)


def of_others(chosen: str, poses: Collection[str], names: Collection[str]) -> set[str]:
    """Return the topics that belong to another vehicle than the chosen poses do, or may."""
    found = _of_other_autopilots(chosen, names)
    paths = {name: _path(name) for name in names}
    ours = paths[chosen]
    for theirs in (paths[name] for name in poses if name != chosen):
        ending = _alike(ours[::-1], theirs[::-1])
        home = ours[: len(ours) - ending]
        away = theirs[: len(theirs) - ending]
        here, there = (
            {path[len(space) :] for path in paths.values() if path[: len(space)] == space}
            for space in (home, away)
        )
        # /vicon/pose and /mavros/pose are one vehicle's, unlike /uav1/pose and /uav2/pose.
        numbered = re.sub(r"\d", "", "/".join(home)) == re.sub(r"\d", "", "/".join(away))
        if ending and away and (numbered or len(here & there) > 1):
            found |= {
                name
                for name, path in paths.items()
                if _alike(path, away) == len(away) > _alike(path, home)
            }
    return found - {chosen}


def _of_other_autopilots(chosen: str, names: Collection[str]) -> set[str]:
    spaces = {name: space for name in names if (space := autopilot(name)) is not None}
    if chosen in spaces:
        own = {spaces[chosen]}
    elif len(own := set(spaces.values())) > 1:
        own = {space for space in own if space and f"/{space}/" in f"/{chosen}/"}
    return {name for name, space in spaces.items() if {space} != own}


def _path(name: str) -> tuple[str, ...]:
    return tuple(re.split(r"[/:]", name.strip("/")))


def _alike(path: tuple[str, ...], other: tuple[str, ...]) -> int:
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(path, other, strict=False))))
