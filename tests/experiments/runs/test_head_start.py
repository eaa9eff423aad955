import logging
import subprocess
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
