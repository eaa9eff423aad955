"""Logs as recorders write them, of motions known in closed form."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, lfilter
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, StitcherWarning, Trajectory
from stitcher.experiments.exchange import read_trajectory

pytestmark = pytest.mark.filterwarnings("ignore::stitcher.core.StitcherWarning")

T, FINE = np.arange(801) / 100, np.linspace(0, 8, 4001)
SIZES, RATES = np.array([2.0, 1.0, 0.3]), np.array([1.1, 2.2, 1.7])
ROS = "field.pose.position.x,field.pose.position.y,field.pose.position.z"


def eight(t, order=0):
    return SIZES * RATES**order * np.sin(np.outer(t, RATES) + order * np.pi / 2)


def peak(values):
    return np.linalg.norm(values, axis=1).max()


def assert_peaks(found, speed=0.02, acceleration=0.1, jerk=0.3, t=FINE):
    for order, share in enumerate((speed, acceleration, jerk), 1):
        assert peak(found.sample(t, order)) == pytest.approx(peak(eight(t, order)), rel=share)


@pytest.fixture
def read(tmp_path):
    def read(header, *columns, **options):
        rows = np.column_stack(columns)
        np.savetxt(tmp_path / "log", rows, "%.6f", ",", header=header, comments="")
        return read_trajectory(tmp_path / "log", **options)

    return read


def errors(kind, rate, count):
    """Return errors of about unit size."""
    random = np.random.default_rng(rate)
    white = random.normal(size=(count, 3))
    if kind == "steps":  # corrections at 10 Hz
        return white[np.arange(count) // (rate // 10)]
    if kind == "spikes":
        white[random.integers(5, count - 5, 6)] += 60
    if kind in ("drift", "filtered"):
        order, corner = (1, 3) if kind == "drift" else (2, 14)
        white = np.asarray(lfilter(*butter(order, corner, fs=rate), white, axis=0))  # pyright: ignore
        return white / white.std()
    return white


@pytest.mark.parametrize("size", [1e-4, 1e-3, 1e-2])
@pytest.mark.parametrize(
    ("kind", "rate"),
    [
        *(("white", rate) for rate in (20, 50, 500)),
        *(("steps", 100), ("steps", 400), ("drift", 100), ("filtered", 200), ("spikes", 120)),
    ],
)
def test_noise_of_any_colour_is_no_motion(read, kind, rate, size):
    t = np.arange(8 * rate + 1) / rate
    with pytest.warns(StitcherWarning, match="smoothed the positions above .* Hz .* noise"):
        found = read("t,x,y,z", t, eight(t) + size * errors(kind, rate, len(t)))
    inside = FINE[400:-400]  # the log is cut at top speed, and an end is held from one side only
    assert_peaks(found, 0.02, 0.1, 0.3, inside)
    assert_peaks(found, 0.1, 0.5, 0.6)
    assert_allclose(found.sample(inside), eight(inside), atol=5 * size)


@pytest.mark.parametrize(("hertz", "size"), [(1.5, 1e-3), (2.5, 1e-3), (4, 2e-4)])
def test_a_weave_on_a_slow_flight_outlasts_the_noise(read, hertz, size):
    rate = 2 * np.pi * hertz
    weave = np.outer(6 / rate**2 * np.sin(rate * T), [0, 0, 1])
    found = read("t,x,y,z", T, eight(T) * [1, 1, 0] + weave + size * errors("white", 100, len(T)))
    assert peak(found.sample(FINE[400:-400], 3)[:, 2:]) == pytest.approx(6 * rate, rel=0.25)


@pytest.mark.parametrize("jitter", [5e-4, 4e-3])
@pytest.mark.parametrize("lost", [0, 30])
def test_jittered_stamps(read, jitter, lost):
    random = np.random.default_rng(2)
    t = np.delete(T, random.choice(np.arange(5, 795), lost, replace=False))
    assert_peaks(read("t,x,y,z", t + random.uniform(0, jitter, len(t)), eight(t)))


@pytest.mark.parametrize("hertz", [2, 6, 15])
def test_a_clean_weave_keeps_its_peaks(read, hertz, recwarn):
    t, rate = np.arange(801) / 200, 2 * np.pi * hertz
    found = read("t,x,y,z", t, t, 0.01 * np.sin(rate * t), 1 + 0 * t)
    assert 0.98 < peak(found.sample(t[20:-20], 3)) / (0.01 * rate**3) < 1.15
    assert not [w for w in recwarn if "noise" in str(w.message)]


@pytest.mark.parametrize("every", [0.13, 0.37])
def test_a_plan_of_many_joins_is_not_taken_for_noise(read, every, recwarn):
    joins = np.arange(every, 4, every)
    jumps = 40 * (-1.0) ** np.arange(len(joins)) * np.r_[0.5, np.ones(len(joins) - 1)]
    x = np.maximum(T[:401, None] - joins, 0) ** 3 @ jumps / 6
    found = read("t,x,y,z", T[:401], np.outer(x, [1, 0, 0]))
    assert peak(found.sample(FINE, 3)) > 19
    assert not [w for w in recwarn if "Hz" in str(w.message)]


def test_a_brief_swerve_stands_out_of_the_noise(read):
    swerve = np.outer(0.1 * np.exp(-(((T - 3) / 0.1) ** 2) / 2), [0, 0, 1])
    found = read("t,x,y,z", T, eight(T) + swerve + 1e-3 * errors("white", 100, len(T)))
    assert found.sample(3, 2)[2] - eight([3], 2)[0, 2] == pytest.approx(-10, rel=0.2)


def test_a_noisy_yaw(read):
    noise = 0.01 * errors("steps", 100, len(T))[:, 0]
    found = read("t,x,y,z,yaw", T, eight(T), (T + noise + np.pi) % (2 * np.pi) - np.pi)
    assert_allclose(found.sample_yaw(FINE[400:-400], 1), 1, atol=0.1)
    assert_allclose(found.sample_yaw(FINE, 1), 1, atol=0.3)


def test_a_given_cutoff_halves_a_wave_of_that_frequency(read):
    found = read("t,x,y,z", T, np.outer(np.sin(4 * np.pi * T), [1, 0, 0]), cutoff=2)
    assert peak(found.sample(FINE[1500:2500])) == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize(
    ("header", "clock"),
    [
        (f"%time,{ROS}", [1e9 * T]),
        (f"%time,{ROS}", [1e9 * (T + 1500)]),
        (f"%time,field.header.stamp,{ROS}", [1e9 * (T + 0.003 * np.sin(99 * T)), 1e9 * T]),
        (f"%time,field.header.stamp,{ROS}", [1e9 * T, 0 * T]),
        ("timestamp,timestamp_sample,x,y,z", [1e6 * (T + 2000)] * 2),
        ("TimeUS,x,y,z", [1e6 * T]),
        ("time_boot_ms,x,y,z", [1e3 * T]),
        ("time_usec,x,y,z", [1e6 * T]),
        ("sec,nanosec,x,y,z", [T // 1, np.rint(T % 1 * 1e9)]),
        (
            "header.stamp.secs,header.stamp.nsecs,pose.position.x,pose.position.y,pose.position.z",
            [T // 1, np.rint(T % 1 * 1e9)],
        ),
        ("t,vx,vy,vz,x,y,z", [1e3 * T, eight(T, 1)]),
    ],
)
def test_a_unit_that_the_file_shows(read, header, clock):
    found = read(header, *clock, eight(T))
    assert found.duration == pytest.approx(8)
    assert_allclose(found.sample(FINE), eight(FINE), atol=1e-4)


@pytest.mark.parametrize(("unit", "count"), [("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
@pytest.mark.parametrize("start", [0, 1500])
@pytest.mark.parametrize("every", [1, 100])
def test_a_unit_in_doubt_is_asked_for(read, unit, count, start, every):
    t = T[::every]
    with pytest.raises(InputError, match="--time-unit"):
        read("timestamp,x,y,z", (t + start) * count, eight(t))
    found = read("timestamp,x,y,z", (t + start) * count, eight(t), time_unit=unit)
    assert found.duration == pytest.approx(8)


def test_slow_waypoints_stay_in_seconds(read):
    assert read("t,x,y,z", [0, 30, 60], np.eye(3)).duration == pytest.approx(60)


@pytest.mark.parametrize("neighbour", [-2, -1, 1])
def test_a_wrong_stamp_is_dropped(read, neighbour):
    t = T.copy()
    t[[200, 555]] = T[np.array([200, 555]) + neighbour]
    with pytest.warns(StitcherWarning, match="dropped 4 rows whose time is repeated"):
        assert_peaks(read("t,x,y,z", t, eight(T)), 1e-3, 0.01, 0.03)


def test_lost_rows_are_dropped_unless_the_gap_is_long(read):
    rows = np.c_[eight(T), eight(T, 1)]
    rows[[100, 400, 401, 402], :3], rows[600, 4] = np.nan, np.nan
    with pytest.warns(StitcherWarning, match="dropped 5 rows with empty or NaN .* line 102"):
        assert_peaks(read("t,x,y,z,vx,vy,vz", T, rows), 1e-3, 0.01, 0.03)
    rows[:, 3:] = np.nan
    with pytest.warns(StitcherWarning, match="left out the velocities"):
        assert_peaks(read("t,x,y,z,vx,vy,vz", T, rows), 1e-3, 0.01, 0.03)
    rows[200:350] = np.nan
    with pytest.raises(InputError, match=r"line 352: the 1\.51 s before"):
        read("t,x,y,z,vx,vy,vz", T, rows)


def test_a_lost_waypoint_or_a_clock_reset_is_refused(read):
    with pytest.raises(InputError, match=r"line 3: .* not finite"):
        read("t,x,y,z", [0, 1, 2], [[0, 0, 0], [np.nan, 0, 0], [1, 1, 1]])
    with pytest.raises(InputError, match=r"time goes from 6\.99 to 0"):
        read("t,x,y,z", T % 7, eight(T))


@pytest.mark.parametrize("count", [3, 8, 40, 400])
@pytest.mark.parametrize("per_radian", [1, 180 / np.pi])
def test_places_and_headings_are_not_times_and_places(read, count, per_radian):
    x = np.linspace(0, 20, count)
    with pytest.raises(InputError, match="x, y, z and heading"):
        read("", x, np.sin(x), 1.5 + 0 * x, per_radian * np.arctan(np.cos(x)))


def test_north_east_down_and_a_shift(read):
    turned = Rotation.from_euler("z", 0.3 + 0.1 * T[:, None])
    header = "t,x,y,z,qx,qy,qz,qw"
    found = read(header, T, eight(T), turned.as_quat(), frame="ned", shift=[10, 20, 30])
    north, east, down = eight(T).T
    assert_allclose(found.sample(T), np.c_[east + 10, north + 20, 30 - down], atol=1e-5)
    nose, yaw = turned.apply([1, 0, 0]), found.sample_yaw(T)
    assert_allclose(np.c_[np.cos(yaw), np.sin(yaw)], nose[:, [1, 0]], atol=1e-4)


def test_a_gzip_file_is_read_and_named(tmp_path):
    path = tmp_path / "log.csv.gz"
    path.write_bytes(whole := gzip.compress(b"t,x,y,z\n0,0,0,0\n2,1,0,0\n"))
    assert read_trajectory(path).duration == 2
    path.write_bytes(whole[:-9])
    with pytest.raises(InputError, match="cannot unpack"):
        read_trajectory(path)
    path.write_bytes(gzip.compress(b"t,x,y,z\n0,0,0,0\n2,a,0,0\n"))
    with pytest.raises(InputError, match=r"log\.csv\.gz, line 3"):
        read_trajectory(path)


@pytest.mark.parametrize(
    "options",
    [{"time_unit": "h"}, {"time_unit": "ms"}, {"cutoff": 2}, {"frame": "up"}, {"shift": [1, 2]}],
)
def test_options_that_cannot_apply(tmp_path, options):
    Trajectory([1], [[[0, 1]] * 3]).save(tmp_path / "plan.json")
    with pytest.raises(InputError):
        read_trajectory(tmp_path / "plan.json", **options)


@pytest.mark.parametrize("frame", [None, "ned"])
def test_ardupilot_logs_north_east_down_and_degrees_for_each_core(read, frame):
    t, core = np.repeat(T, 2), np.tile([0, 1], len(T))
    ned = [eight(t, order)[:, [1, 0, 2]] * [1, 1, -1] for order in (1, 0)]
    columns = 1e6 * (t + 70), core, 30 + t, ned[0], ned[1] + core[:, None]
    found = read("TimeUS,C,Yaw,VN,VE,VD,PN,PE,PD", *columns, frame=frame)
    assert_allclose(found.sample(T), eight(T), atol=1e-5)
    assert_allclose(found.sample_yaw(T), np.radians(60 - T), atol=1e-5)


def test_a_peak_that_only_the_logged_velocities_show_is_told(read):
    noisy = eight(T) + np.random.default_rng(0).normal(0, 0.002, (len(T), 3))
    velocity = eight(T, 1)
    with pytest.warns(StitcherWarning) as told:
        read("t,x,y,z,vx,vy,vz", T, noisy, velocity)
    assert "own velocities" not in str(told[0].message)
    velocity[300] = 9, 0, 0
    with pytest.warns(StitcherWarning, match="own velocities reach 9 m/s at 3.00 s"):
        read("t,x,y,z,vx,vy,vz", T, noisy, velocity)


@pytest.mark.parametrize("noise", [0.0005, 0.002, 0.01])
@pytest.mark.parametrize("lost", [[], [100, 101, 450]])
def test_noise_on_round_times_is_not_taken_for_their_rounding(read, noise, lost):
    t = np.delete(T, lost)
    noisy = eight(t) + np.random.default_rng(0).normal(0, noise, (len(t), 3))
    with pytest.warns(StitcherWarning, match="taken as noise"):
        assert_peaks(read("t,x,y,z", t, noisy), t=FINE[250:-250])


def test_px4_odometry_has_arrays_with_w_first(read):
    header = "timestamp,timestamp_sample,position[0],position[1],position[2],q[0],q[1],q[2],q[3]"
    turned = np.tile([np.cos(0.2), 0, 0, np.sin(0.2)], (len(T), 1))
    found = read(header, 1e6 * T, 1e6 * T, eight(T), turned, frame="enu")
    assert_allclose(found.sample(T), eight(T), atol=1e-5)
    assert_allclose(found.sample_yaw(T), 0.4, atol=1e-5)
