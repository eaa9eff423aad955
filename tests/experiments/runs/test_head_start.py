import logging
import subprocess
import sys
from types import SimpleNamespace

from stitcher.experiments.runs import head_start


def test_one_helper_starts_with_the_first_compiling_and_ends_with_the_run(monkeypatch, caplog):
    events, log = [], logging.getLogger("stitcher.compile")

    def start(command, **_):
        events.append(command[-1].rpartition(" ")[2])
        return SimpleNamespace(terminate=lambda: events.append("ended"), wait=lambda: 0)

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(head_start.os, "cpu_count", lambda: 2)
    with caplog.at_level("DEBUG", "stitcher.compile"):
        with head_start.head_start():
            log.debug("a cache miss is only looked into")
            assert events == []
            log.info("compiling one")
            log.info("compiling another")
        log.info("compiling later")
    assert events == ["rehearse()", "ended"]


def test_the_rehearsal_gets_as_far_as_flying(monkeypatch):
    flown = []
    monkeypatch.setattr(
        head_start, "fly", lambda world, plan: flown.append(plan.sample(99).tolist())
    )
    head_start.rehearse()
    assert [round(x, 6) for x in flown[0]] == [3, 1, 1]


def kernels_of(code):
    """Run code in a fresh process, and return the modules of the kernels that it called."""
    spy = (
        "from stitcher.core.kernels import jit; load = jit._compiler.compile\n"
        "jit._compiler.compile = lambda f, types: print('\\n@' + f.__module__) or load(f, types)\n"
    )
    out = subprocess.run([sys.executable, "-c", spy + code], capture_output=True, check=True).stdout
    return {x.removeprefix("@stitcher.") for x in out.decode().splitlines() if x.startswith("@")}


def test_only_the_rehearsal_for_unknown_space_loads_a_navigators_kernels(room):
    module = "from stitcher.experiments.runs.head_start import *\n"
    flight = f"from stitcher.cli import main; assert main(['fly', {room!r}]) == 0"
    known = kernels_of(f"{module}rehearse()\n{flight}")
    assert "sim.loop.step" in known
    assert not [x for x in known if "navigation" in x or "rays" in x]
    unknown = kernels_of(f"{module}rehearse_unknown()")
    assert unknown >= {
        "sim.loop.step",
        "planner.navigation.safety.cutting",
        "planner.paths.smooth_route",
    }
    assert (
        "planner.navigation.perception.scans" not in unknown
    )  # the run itself compiles those meanwhile
