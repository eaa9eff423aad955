"""ROS occupancy maps: a YAML file that names an image, read as map_server reads them."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NoReturn

import numpy as np

from ....core.arrays import Bools
from ....core.checks import choice, number, show
from ....core.errors import InputError, StitcherWarning
from ....core.files.user_files import open_input
from ...errors import FormatError
from ...geometry.raised_grid import raise_cells, wall_ends
from ...geometry.raw_geometry import Reading, Source
from ..parsing import plain_text

DEFAULT_HEIGHT = 2.5  # m
MAX_PIXELS = 100_000_000
_MAX_YAML_BYTES = 65536
_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_NEGATE = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_SAVED_UNKNOWN = 205  # the grey of unknown cells in what map_saver writes
_SAVED_GREYS = (0, _SAVED_UNKNOWN, 254, 255)
_PIXELS_AT_ONCE = 1_000_000


@dataclass(frozen=True, kw_only=True)
class _Metadata:
    image: str
    resolution: float
    origin: tuple[float, float, float]
    negate: bool
    free_thresh: float
    mode: str


def read_occupancy(stream: BinaryIO, path: Path, height: float | None = None) -> Reading:
    """Raise every cell that is not known to be free from z = 0 to `height` metres."""
    height = DEFAULT_HEIGHT if height is None else number("height", height, least=0.1, most=100)
    try:
        metadata = _metadata(_entries(stream))
    except InputError as error:
        raise FormatError(f"needs correcting: {error}") from error
    blocked = _blocked(read_pixels(_find_image(path, metadata.image)), metadata, path)
    if blocked.all():
        raise FormatError("has no free cell; check its negate, free_thresh and mode")
    # An image's first row is its top, and the origin is its lower left corner.
    vertices, faces = raise_cells(blocked[::-1], metadata.resolution, metadata.origin, height)
    source = Source(unit_stated=True, up_stated=True)
    return Reading(vertices, faces, source, solids=wall_ends(vertices[faces]))


def refuse_image(stream: BinaryIO, path: Path) -> NoReturn:
    """Say what to give instead of a map's image, which has neither scale nor place."""
    for beside in (path.with_suffix(".yaml"), path.with_suffix(".yml")):
        if beside.is_file():
            raise FormatError(f"is an image and has no scale; give the map's YAML file, {beside}")
    raise FormatError(
        "is an image and has no scale; give a ROS map's YAML file that names it and states its "
        "resolution, origin, negate, occupied_thresh and free_thresh"
    )


def _entries(stream: BinaryIO) -> dict[str, object]:
    """Return the top-level scalars and lists of scalars, as text.

    The safe loader only composes the nodes. Its own typing would take 5e-2 for text and 010 for
    eight, unlike ROS, and would let a repeated key pass.
    """
    import yaml

    content = stream.read(_MAX_YAML_BYTES + 1)
    if len(content) > _MAX_YAML_BYTES:
        raise FormatError("is too long for a ROS map's YAML file; give the one map_saver wrote")
    stream.seek(0)
    # Bytes that are not UTF-8 are harmless in a comment, and a tab after a colon is legal YAML.
    text = plain_text(stream).read().decode(errors="replace").replace("\t", " ")
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise FormatError(f"is not valid YAML{where}; correct it or save the map again") from error
    entries: dict[str, object] = {}
    for key, node in root.value if isinstance(root, yaml.MappingNode) else []:
        if key.value in (*_KEYS, "mode"):
            if key.value in entries:
                raise FormatError(f"gives {key.value} twice; remove one")
            items = node.value if isinstance(node, yaml.SequenceNode) else [node]
            texts = [item.value if isinstance(item, yaml.ScalarNode) else None for item in items]
            entries[key.value] = texts if isinstance(node, yaml.SequenceNode) else texts[0]
    if missing := [key for key in _KEYS if key not in entries]:
        raise FormatError(f"lacks {', '.join(missing)}; give a ROS map's YAML file with these keys")
    return entries


def _metadata(entries: dict[str, object]) -> _Metadata:
    image, origin = entries["image"], entries["origin"]
    if not isinstance(image, str) or not image or not image.isprintable():
        raise InputError(f"image must be a file's name, not {show(image)}")
    if not isinstance(origin, list) or len(origin) != 3:
        raise InputError(f"origin must be [x, y, yaw], not {show(origin)}")
    x, y, yaw = (_number("each part of origin", part, -1e9, 1e9) for part in origin)
    occupied = _number("occupied_thresh", entries["occupied_thresh"], 0, 1)
    return _Metadata(
        image=image,
        resolution=_number("resolution (m)", entries["resolution"], 1e-4, 100),
        origin=(x, y, yaw),
        negate=_NEGATE[choice("negate", str(entries["negate"]).lower(), _NEGATE)],
        # map_server tests for occupied first, so the lower threshold decides what is free.
        free_thresh=min(_number("free_thresh", entries["free_thresh"], 0, 1), occupied),
        mode=choice(
            "mode", str(entries.get("mode", "trinary")).lower(), ("trinary", "scale", "raw")
        ),
    )


def _number(name: str, text: object, least: float, most: float) -> float:
    try:
        value = float(str(text))
    except ValueError:
        raise InputError(f"{name} must be a number such as 0.25, not {show(text)}") from None
    return number(name, value, least=least, most=most)


def _find_image(path: Path, name: str) -> Path:
    """map_saver often writes an absolute path, which is stale once the pair has been copied."""
    named = path.parent / name
    beside = path.parent / name.replace("\\", "/").rpartition("/")[2]
    if named.exists():
        return named
    if not beside.is_file():
        raise FormatError(f"names the image {name!r}, which is missing; put it beside this file")
    message = f"{path} names the image {name!r}, which is missing; {beside} is used instead"
    warnings.warn(message, StitcherWarning, stacklevel=2)
    return beside


def read_pixels(file: Path) -> np.ndarray:
    """Return (rows, columns, channels) of uint8 or uint16: grey or RGB, then perhaps alpha."""
    from PIL import Image

    too_large = f"has an image of more than {MAX_PIXELS:,} pixels; crop or coarsen {file}"
    with open_input(file) as stream, warnings.catch_warnings(action="ignore"):
        try:
            image = Image.open(stream, formats=("PPM", "PNG", "BMP", "JPEG"))
            if math.prod(image.size) > MAX_PIXELS:
                raise FormatError(too_large)
            if image.mode == "F":
                raise ValueError("floating-point pixels")
            if image.mode.startswith("I"):  # converting would clip it to 8 bits
                grey = np.asarray(image).astype(np.uint16)
                if "transparency" not in image.info:
                    return grey[..., None]
                return np.dstack([grey, (grey != image.info["transparency"]) * np.uint16(65535)])
            mode = "L" if image.mode in ("1", "L") else "RGB"
            converted = image.convert("RGBA" if image.has_transparency_data else mode)
            return np.atleast_3d(np.asarray(converted))
        except Image.DecompressionBombError as error:
            raise FormatError(too_large) from error
        except (OSError, ValueError, SyntaxError, EOFError, OverflowError) as error:
            raise FormatError(
                f"names the image {file}, which is damaged, cut short or not PGM, PNG, BMP or "
                "JPEG; save or copy it again"
            ) from error


def _blocked(pixels: np.ndarray, metadata: _Metadata, path: Path) -> Bools:
    """Return the cells that are occupied, partly occupied or unknown."""
    parts = np.array_split(pixels, min(pixels.size // _PIXELS_AT_ONCE + 1, len(pixels)))
    free = np.concatenate([_free(part, metadata) for part in parts])
    if metadata.mode == "raw" and metadata.negate:
        message = f"{path} is in raw mode, so its negate is ignored, as in Nav2 but not in ROS 1"
        warnings.warn(message, StitcherWarning, stacklevel=2)
    if metadata.mode == "trinary" and not metadata.negate and pixels.dtype == np.uint8:
        unknown = (pixels[..., :3] == _SAVED_UNKNOWN).all(axis=2)
        saved = (np.isin(part[..., :3], _SAVED_GREYS).all() for part in parts)
        if (free & unknown).any() and all(saved):
            warnings.warn(
                f"{path} would make map_server take unknown cells (grey {_SAVED_UNKNOWN}) for "
                "free; they stay blocked here, so paint them white if they are free",
                StitcherWarning,
                stacklevel=2,
            )
            free &= ~unknown
    return ~free


def _free(pixels: np.ndarray, metadata: _Metadata) -> Bools:
    white = np.iinfo(pixels.dtype).max
    has_alpha = pixels.shape[2] in (2, 4)
    shade = (pixels[..., :-1] if has_alpha else pixels).mean(axis=2)
    if metadata.mode == "raw":  # the value is the occupancy in per cent, and unknown above 100
        percent = np.rint(shade * 255 / white)
        free = (percent == 0) | (percent / 100 < metadata.free_thresh)
    else:
        free = (shade if metadata.negate else white - shade) / white < metadata.free_thresh
    if has_alpha:  # ROS 1 averages it in as a colour, which turns the grey of unknown cells free
        free &= pixels[..., -1] == white
    return free
