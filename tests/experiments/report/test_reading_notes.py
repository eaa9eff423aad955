import json

import numpy as np

from stitcher.cli.app import main


def test_smoothing_is_told_in_the_json_and_on_a_rebuilt_page(tmp_path):
    t, log, run = np.arange(400) / 100, tmp_path / "log.csv", tmp_path / "run"
    path = np.sin(np.outer(t, [1, 0.7, 0.3])) + np.random.default_rng(0).normal(0, 2e-3, (400, 3))
    np.savetxt(log, np.column_stack([t, path]), "%.5f", ",", header="t,x,y,z", comments="")
    assert main(["check", str(log), "--out", str(run)]) == 0
    (note,) = json.loads((run / "metrics.json").read_text())["plan"]["notes"]
    assert note.startswith("smoothed the positions above")
    (run / "report.html").unlink()
    assert main(["report", str(run)]) == 0
    assert f"In reading the file: {note}" in (run / "report.html").read_text()
