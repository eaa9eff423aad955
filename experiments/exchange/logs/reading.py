"""Reading a real flight from any log, whose format is told by its content."""

import mmap
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from ....core import InputError, StitcherError
from ....core.checks import show
from ....core.files.tables import text_encoding
from ....core.files.user_files import PathLike, open_input
from ...settings.trajectory_reading import checked_reading
from ..gzipped import MOST_BYTES, stand_in, unpacked
from . import ardupilot, text, ulog, usd
from .bags import mcap_bag, plotjuggler, ros, ros1_bag, sqlite_bag
from .bags.chunks import ZSTD, pieces
from .bags.messages import Channel, decoded
from .real_flight import RealFlight
from .resampling import assemble
from .topics import CUT, Reading, listed
from .world_frame import apply_stated

_FORMATS = "a PX4 ULog, a ROS bag, an ArduPilot .bin, a Crazyflie uSD log or a CSV"
_BAG_FILE = re.compile(r"(.*?)(_\d+)?\.(db3|mcap)(\.zstd)?")
_HEAD = 4096  # bytes that show the format
_UNWRITTEN = 512  # zero bytes at the end: a disk's sector
_TAIL = 1 << 20  # bytes that hold a table's last two lines
_MOST_TIMES = 1000  # that a zstd file may grow by beyond 1 GB; no recording packs so well


def read_flight(
    path: PathLike,
    *,
    topic: str | None = None,
    setpoint_topic: str | None = None,
    frame: str | None = None,
    time_unit: str | None = None,
) -> RealFlight:
    """Read the log of a real flight, onto the times of its positions.

    It may be a PX4 ULog, a ROS 1 bag, a ROS 2 bag or its folder, an ArduPilot .bin, a Crazyflie
    uSD log, or a table: our CSV, EuRoC's, PlotJuggler's or TUM's. Whatever was assumed, dropped or
    found amiss is in the result's `notes`.

    Args:
        topic: where the positions are, if the log has several sources of them.
        setpoint_topic: likewise for the setpoints; "none" leaves them out.
        frame: "ned" or "enu", of a table or a bag. By default z is up unless the log says not.
        time_unit: of a table: "s", "ms", "us" or "ns". By default the table must show it.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a log must be given by its path, not {show(path)}", path)
    for name, value in (("topic", topic), ("setpoint_topic", setpoint_topic)):
        if value is not None and not isinstance(value, str):
            raise InputError(f"{name} must be a topic's name, not {show(value)}", value)
    asked = checked_reading(time_unit=time_unit, cutoff=None, frame=frame, shift=None)
    reading = Reading(
        path, topic, setpoint_topic, frame=asked["frame"], time_unit=asked["time_unit"]
    )
    name = Path(os.path.abspath(path)).name
    with np.errstate(all="ignore"), _as_input_error(reading):  # damaged bytes make any number
        if os.path.isdir(path):
            files = _files(reading)
        else:
            files, name = [path], Path(re.sub(r"\.(gz|zstd?)$", "", name)).stem
        bags = [found for file in files if (found := _read(reading, file)) is not None]
        if bags:
            ros.interpret(reading, decoded(reading, [x for bag in bags for x in bag]))
        apply_stated(reading)
        if time_unit and reading.format not in text.FORMATS:
            reading.notes.append(f"did not take the times as {time_unit}, as it is no plain table")
        return assemble(reading, name)


@contextmanager
def _as_input_error(reading: Reading) -> Iterator[None]:
    """The formats' libraries raise errors of every kind on a damaged file."""
    try:
        yield
    except StitcherError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise reading.error(
            f"cannot be read as {reading.format or 'a log'}, being damaged or cut too early "
            f"({listed([cause])}); copy or record it again"
        ) from error


def _files(reading: Reading) -> list[PathLike]:
    """Return the parts of a ROS 2 bag, whose metadata a crash may lose, or EuRoC's poses."""
    folder = Path(reading.path)
    parts = [match for x in sorted(os.listdir(folder)) if (match := _BAG_FILE.fullmatch(x))]
    names = {match[0] for match in parts}
    if len({match[1] for match in parts}) > 1 and not (folder / "metadata.yaml").exists():
        raise reading.error(f"holds several bags ({listed(names)}); give one of them")
    if parts:
        files = [folder / x for x in sorted(names) if x.removesuffix(".zstd") not in names - {x}]
        if len(filled := [x for x in files if x.stat().st_size]) < len(files):
            reading.notes.append(CUT)
        return [*(filled or files)]
    for inner in ("mav0", "."):
        if (poses := folder / inner / "state_groundtruth_estimate0" / "data.csv").is_file():
            return [poses]
    raise reading.error(f"is a folder with no .db3 or .mcap file in it; give {_FORMATS}")


def _read(reading: Reading, path: PathLike) -> list[Channel] | None:
    """Return a bag's channels, or add any other log's signals to the reading."""
    with ExitStack() as stack:
        cuts: list[PathLike] = []
        path = stack.enter_context(unpacked(path, cuts))
        path = stack.enter_context(_without_zstd(reading, path))
        reading.notes += [CUT] * len(cuts)
        stream = stack.enter_context(open_input(path))
        data = stack.enter_context(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
        head = data[:_HEAD]
        if head.startswith(sqlite_bag.MAGIC):
            return sqlite_bag.channels(reading, path, head)
        if head.startswith(ros1_bag.MAGIC):
            return ros1_bag.channels(reading, _written(reading, data))
        if head.startswith(mcap_bag.MAGIC):
            return mcap_bag.channels(reading, _written(reading, data))
        if head.startswith(ulog.MAGIC):
            ulog.read(reading, _written(reading, data)[:])
        elif usd.recognises(head):
            usd.read(reading, _written(reading, data)[:])
        elif ardupilot.MAGIC + b"\x80\x59FMT" in head or head.startswith(ardupilot.MAGIC):
            ardupilot.read(reading, _written(reading, data)[:])
        elif "\0" in head.decode(text_encoding(head), "replace").rstrip("\0") or not any(head):
            raise reading.error(f"is in no known format; give {_FORMATS}")
        else:
            path = stack.enter_context(_whole_lines(reading, path, data, cut=bool(cuts)))
            if plotjuggler.recognises(head):
                plotjuggler.read(reading, path, head)
            else:
                text.read(reading, path)
    return None


def _written(reading: Reading, data: mmap.mmap) -> bytes | mmap.mmap:
    """Leave out the zeros that a crash can leave at the end, which would complete a message."""
    if data[-_UNWRITTEN:] != bytes(_UNWRITTEN):
        return data
    reading.notes.append(CUT)
    return data[:].rstrip(b"\0")


@contextmanager
def _without_zstd(reading: Reading, path: PathLike) -> Iterator[PathLike]:
    """Yield the path itself, or that of its content if ROS 2 has compressed the whole file."""
    with open_input(path) as stream:
        packed = stream.read(len(ZSTD)) == ZSTD
    if not packed:
        yield path
        return
    most = min(MOST_BYTES + _MOST_TIMES * os.path.getsize(path), 8 * MOST_BYTES)
    with stand_in(path) as copy:
        with open_input(path) as source, open(copy, "wb") as target:
            for piece in pieces(source, "zstd"):
                if target.write(piece) and target.tell() > most:
                    raise reading.error(f"holds over {most >> 30} GB; unpack it with zstd first")
        if not os.path.getsize(copy):
            raise reading.error("cannot be unpacked, being damaged or cut too early; copy it again")
        yield copy


@contextmanager
def _whole_lines(
    reading: Reading, path: PathLike, data: mmap.mmap, *, cut: bool
) -> Iterator[PathLike]:
    """Yield the path itself, or that of a copy without a last line that is cut short."""
    tail = data[-_TAIL:]
    above, _, last = tail.rstrip(b"\0").rpartition(b"\n")
    before = above.rpartition(b"\n")[2]
    gap = next((x for x in (b";", b",", b"\t") if x in before), None)
    cut = cut or tail.endswith(b"\0")
    if last.strip(b"\x1a \r") and not last.startswith(b"#"):
        broken = re.search(rb"[\d.]e?[-+]$|[\s,;]-$|\de$", last)
        cut = cut or len(last.split(gap)) < len(before.split(gap)) or bool(broken)
    if not cut or not above or text_encoding(data[:256]) != "utf-8-sig":
        yield path
        return
    reading.notes.append(CUT)
    with stand_in(path) as copy:
        shutil.copyfile(path, copy)
        os.truncate(copy, len(data) - len(tail) + len(above) + 1)
        yield copy
