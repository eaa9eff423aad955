import numpy as np
import pytest

from stitcher.experiments.exchange import read_flight

T = 0.01 * np.arange(1000)
CIRCLE = np.column_stack([3 + 2 * np.cos(T), 2 * np.sin(T), 1 + 0.1 * T])


@pytest.fixture
def read(tmp_path):
    def read(position, setpoint=None):
        header = "t,x,y,z" + ",ref_x,ref_y,ref_z" * (setpoint is not None)
        rows = np.column_stack([T, position, *([] if setpoint is None else [setpoint])])
        np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header=header, comments="")
        return read_flight(tmp_path / "a.csv")

    return read


@pytest.mark.parametrize("sends", ["zeros", "repeats"])
@pytest.mark.parametrize("seed", range(8))
def test_just_the_hidden_rows_are_dropped(read, sends, seed):
    rng = np.random.default_rng(seed)
    true = CIRCLE + rng.normal(0, 3e-4, CIRCLE.shape)
    sent = true.copy()
    hidden = np.zeros(len(T), bool)
    for start in (0, 200, 400, 600, 990)[seed % 2 :]:
        rows = slice(start, start + (10 if start == 990 else rng.integers(2, 10 + 20 * seed)))
        sent[rows] = 0 if sends == "zeros" else true[max(start - 1, 0)]
        hidden[rows] = True
    flight = read(sent, 5 * CIRCLE)
    np.testing.assert_allclose(flight.position, sent[~hidden])
    assert any(f"dropped {hidden.sum()} of 1000" in note for note in flight.notes)


def test_a_pose_that_freezes_for_good_while_the_setpoints_go_on(read):
    frozen = CIRCLE[np.minimum(np.arange(1000), 699)]
    np.testing.assert_allclose(read(frozen, CIRCLE).position, CIRCLE[:700])
    kept = read(frozen, frozen)
    assert len(kept.t) == 1000 and any("stop dead" in note for note in kept.notes)


@pytest.mark.parametrize(
    "position",
    [
        np.zeros((1000, 3)),
        np.outer(np.maximum(T - 3, 0) ** 2, [0, 0, 1]),
        np.outer(np.clip(3 - np.abs(T - 5), 0, 2), [4, 0, 1]),
        np.outer(T - 5, [8, 0, 0]),
        CIRCLE[np.clip(np.arange(1000), None, 300) + np.maximum(np.arange(1000) - 600, 0)],
        np.round(0.05 * CIRCLE, 2),
        np.round(0.05 * CIRCLE, 3),
        CIRCLE[np.arange(1000) // 7 * 7],
        np.outer(np.arange(1000) // 4 * 8 + (np.arange(1000) % 8 == 7), [1e-3, 0, 0]),
        np.where(T[:, None] < 5, [1, 1, 0], [1, 2, 0]),
    ],
    ids=[
        "rest",
        "take-off",
        "hop",
        "through-origin",
        "pause",
        "cm",
        "mm",
        "slow-updates",
        "noisy-updates",
        "moved",
    ],
)
def test_a_vehicle_that_stands_still_is_left_alone(read, position):
    flight = read(position)
    np.testing.assert_allclose(flight.position, position)
    assert not any("dropped" in note for note in flight.notes)
