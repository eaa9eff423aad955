import numpy as np
import pytest

from stitcher.core import InputError, Limits, Vehicle
from stitcher.core.checks import array, box, choice, integer, number


def test_good_values_come_back_as_plain_types():
    assert repr(number("a", np.float32(0.5), above=0, least=0.5, most=0.5)) == "0.5"
    assert repr(integer("a", np.uint8(3), least=3, most=3)) == "3"
    assert array("a", [], (None, 3)).shape == (0, 3)
    assert box("a", [[0, 0, 1], [2, 2, 1]]).tolist() == [[0, 0, 1], [2, 2, 1]]
    assert choice("a", "calm", ["calm", "windy"]) == "calm"


def test_an_array_is_a_contiguous_copy():
    given = np.arange(6.0).reshape(3, 2).T
    result = array("a", given, (None, 3))
    assert result.flags.c_contiguous and not np.shares_memory(result, given)
    np.testing.assert_array_equal(result, given)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: number("speed", "3"), "speed must be a number, not '3'"),
        (lambda: number("speed", True), "must be a number"),
        (lambda: number("speed", np.nan), "finite"),
        (lambda: number("speed", 10**400), "finite"),
        (lambda: number("speed", 0, above=0), "above 0"),
        (lambda: number("speed", -1, least=0), "at least 0"),
        (lambda: number("speed", 2, most=1), "at most 1"),
        (lambda: integer("seed", 1.0), "whole number"),
        (lambda: integer("seed", -1, least=0), "at least 0"),
        (lambda: integer("seed", 2, most=1), "at most 1"),
        (lambda: array("start", [1, 2], (3,)), "start must be 3 numbers"),
        (lambda: array("start", [[1, 2, 3]], (3,)), "3 numbers"),
        (lambda: array("start", "a\nb\x1b", (3,)), "3 numbers"),
        (lambda: array("start", [1, None, 3], (3,)), "finite"),
        (lambda: array("via", np.zeros((1000, 2)), (None, 3)), "n × 3"),
        (lambda: box("bounds", [[0, 0, 1], [1, 1, 0]]), "low corner"),
        (lambda: choice("wind", "clam", ["calm", "gusty"]), "mean 'calm'.*calm, gusty"),
        (lambda: choice("wind", [], {"calm": 1}), "unknown wind"),
        (lambda: Limits(speed=0), "speed limit"),
        (lambda: Limits(tilt=60), "degrees"),
        (lambda: Limits(thrust_max=9), "cannot hover"),
        (lambda: Limits(thrust_min=10), "cannot hover"),
        (lambda: Vehicle(mass=2), "cannot hover"),
        (lambda: Vehicle(inertia=(1, 1, 0)), "inertia"),
        (lambda: Vehicle.preset("papr"), "mean 'paper'"),
    ],
)
def test_a_bad_value_gets_one_short_line(call, message):
    with pytest.raises(InputError, match=message) as caught:
        call()
    assert str(caught.value).isprintable() and len(str(caught.value)) < 200
