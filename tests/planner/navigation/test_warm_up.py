"""After `warm_up` no kernel is left to load. Only a fresh process shows that: this file is one."""

import json
import subprocess
import sys

import numpy as np
import pytest

from stitcher.core import Lidar
from stitcher.core.kernels import jit
from stitcher.planner import Navigator

ROOM, START, GOAL = [(0, 0, 0), (12, 6, 3)], (2, 3, 1.5), (10, 3, 1.5)
KINDS = {
    "plain": (ROOM, {"profile": "fastest", "lidar": Lidar(reach=6, rays=8000)}),
    "full": (
        [(0, 0, 0), (900, 900, 3)],
        {"profile": "flight", "lidar": "camera", "greedy": False, "policy": "rule"},
    ),
}
# Every other kernel that the navigator imports must be rehearsed in planner/navigation/warm_up.py.
PLANNER_ONLY = {
    *("local_frame.to_local", "local_frame.to_world", "roadmap._join", "return_piece._is_legal"),
    *("earlier_plan._end_states", "earlier_plan._nearest", "search.slow_down"),
    *("guidance.features_of", "guidance.guided_search", "proposal_rule.propose_by_rule"),
    *("proposals.describe_waypoints", "proposals.place_proposals"),
    *("equilibrium._fill", "aerodynamics._fill_loads", "aerodynamics._fill_thrusts"),
}
CHOOSING = "floor_plan._add", "wavefront.spread", "frontier_features.describe"
OTHER_KINDS_ONLY = {
    "plain": {
        "region_search._keep_regions",
        "heading._rotors_allow",
        "exhaustive.search_all",
        *CHOOSING,
    },
    "full": {"roadmap._find_filled", "roadmap._list"},
}


def rehearse_and_fly(kind):
    """Return the kernels that the rehearsal left out, and those that hard flights then loaded."""
    from conftest import flight, wall

    dispatchers, compile_kernel = {}, jit._compiler.compile

    def record(function, signature):
        dispatchers[function], entry = compile_kernel(function, signature)
        return dispatchers[function], entry

    def loaded():
        return {f"{name(f)}{types}" for f, d in dispatchers.items() for types in d.signatures}

    def name(function):
        return f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    jit._compiler.compile = record
    bounds, options = KINDS[kind]
    Navigator(bounds, START, **options).warm_up()
    before, wrapper = loaded(), jit.kernel(name).__code__
    left_out = {
        name(value)
        for module in list(sys.modules.values())
        if module.__name__.startswith("stitcher.")
        for value in vars(module).values()
        if getattr(value, "__code__", None) is wrapper and value.__wrapped__ not in dispatchers
    }
    slit, shut = [wall(6, 0, 6, 0.9), wall(6, 1.76, 6, 6)], [wall(6, 0, 6, 6)]
    scenes = [
        (slit, (5.65, 3, 1.5), GOAL, ()),  # an escape, and then the narrows
        (lambda t: shut if t < 1.5 else [], START, GOAL, ()),  # a seal that opens
        (shut, START, np.array(bounds[1]) - 1.5, [(3, 4, 1)]),  # on a large map, a long route
    ]
    for boxes, start, goal, via in scenes:
        flown = flight(boxes, bounds, start, goal, seconds=3, via=via, **options)
        flown.navigator.withdraw()
        flown.navigator.replan(start, 9.0)
    return {"left out": sorted(left_out), "late": sorted(loaded() - before)}


@pytest.mark.parametrize("kind", KINDS)
def test_no_kernel_is_left_to_load(kind):
    done = subprocess.run([sys.executable, __file__, kind], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["late"] == []
    assert set(found["left out"]) == PLANNER_ONLY | OTHER_KINDS_ONLY[kind]


@pytest.mark.filterwarnings("error")
def test_it_changes_no_flight(rig):
    boxes, navigator = [rig.wall(6, 2, 6, 6)], Navigator(ROOM, START, "fastest")

    def warm_up_on_the_way(now, scan):
        if now in (0.0, 0.5):
            navigator.warm_up()
        return [scan]

    plain = rig.flight(boxes, ROOM, START, GOAL)
    warm = rig.flight(boxes, ROOM, START, GOAL, navigator=navigator, tamper=warm_up_on_the_way)
    assert warm.status == "arrived"
    np.testing.assert_array_equal(warm.path, plain.path)
    np.testing.assert_array_equal(navigator.world().points, plain.navigator.world().points)


if __name__ == "__main__":
    print(json.dumps(rehearse_and_fly(sys.argv[1])))
