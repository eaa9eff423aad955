import json

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from stitcher.core import InputError, Trajectory

RNG = np.random.default_rng(0)
PATH = Trajectory([0.5, 2.0, 1.25], RNG.normal(size=(3, 3, 6)), RNG.normal(size=(3, 4)))


@pytest.mark.parametrize("order", range(8))
def test_samples_match_numpy_polynomials(order):
    for piece, start in enumerate([0, 0.5, 2.5]):
        local = np.linspace(0, PATH.durations[piece], 7, endpoint=False)
        rows = [*PATH.coefficients[piece], PATH.yaw_coefficients[piece]]
        wanted = np.transpose([Polynomial(row).deriv(order)(local) for row in rows])
        np.testing.assert_allclose(PATH.sample(start + local, order), wanted[:, :3], atol=1e-11)
        np.testing.assert_allclose(PATH.sample_yaw(start + local, order), wanted[:, 3], atol=1e-11)


def test_times_outside_give_the_ends_and_shapes_follow_the_times():
    assert PATH.duration == 3.75
    end = [Polynomial(row)(1.25) for row in PATH.coefficients[-1]]
    np.testing.assert_allclose(PATH.sample([3.75, 9, np.inf]), [end] * 3)
    np.testing.assert_array_equal(PATH.sample(-1), PATH.coefficients[0, :, 0])
    assert PATH.sample(np.zeros((4, 2))).shape == (4, 2, 3)
    assert PATH.sample([]).shape == (0, 3)
    assert PATH.sample_yaw(1.0).shape == ()


def test_a_file_holds_every_bit_in_any_unicode_encoding(tmp_path):
    file = tmp_path / "new folder" / "path.json"
    PATH.save(file)
    text = file.read_text()
    for codec in ("utf-8", "utf-8-sig", "utf-16"):
        file.write_text(text, codec)
        loaded = Trajectory.load(file)
        for name in ("durations", "coefficients", "yaw_coefficients"):
            np.testing.assert_array_equal(getattr(loaded, name), getattr(PATH, name))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a stitcher-trajectory"),
        ({"version": 2}, "upgrade"),
        ({"version": True}, "version True"),
        ({"durations": None}, "durations must be"),
        ({"durations": []}, "one or more"),
        ({"durations": [1, 0, 1]}, "above zero"),
        ({"durations": [1, float("nan"), 1]}, "finite"),
        ({"durations": [1, 10**400, 1]}, "durations must be"),
        ({"durations": [1, 1]}, "2 × 3 × n"),
        ({"coefficients": [[[1], [1, 2], [1]]] * 3}, "coefficients must be"),
        ({"coefficients": [[[], [], []]] * 3}, "needs a coefficient"),
        ({"yaw_coefficients": {"a": 1}}, "yaw_coefficients must be"),
    ],
)
def test_a_wrong_entry_is_refused_by_name(tmp_path, change, message):
    file = tmp_path / "path.json"
    PATH.save(file)
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(InputError, match=rf"path\.json.*{message}"):
        Trajectory.load(file)


def test_a_cut_or_foreign_file_gives_one_line(tmp_path):
    file = tmp_path / "path.json"
    PATH.save(file)
    content = file.read_bytes()
    cuts = [content[:length] for length in range(0, len(content) - 2, 13)]
    for damaged in [*cuts, b"[" * 100_000, b"[1]", b"\x89PNG\r\n", b"9" * 5000]:
        file.write_bytes(damaged)
        with pytest.raises(InputError, match=r"path\.json") as caught:
            Trajectory.load(file)
        assert str(caught.value).isprintable()
