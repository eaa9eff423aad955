"""The data of a glTF or GLB file: its container, extensions, buffers and accessors."""

import base64
import json
import re
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.checks import show
from ...errors import FormatError
from ..parsing import check_points
from .scene_graph import MAX_BYTES

INSTANCING = "EXT_mesh_gpu_instancing"
# Extensions that are honoured, or that only describe looks, sound or metadata.
_KNOWN = re.compile(
    rf"{INSTANCING}|KHR_mesh_quantization|KHR_xmp(_json_ld)?|KHR_node_(visibility|\w+ability)"
    r"|[A-Z0-9]+_(materials|texture|lights|audio|techniques|packing)(_\w+)?|MSFT_lod"
    r"|EXT_(mesh_features|instance_features|structural_metadata|mesh_manifold)"
    r"|CESIUM_primitive_outline|KHR_animation_pointer"
)
# Unless it is required, a compression comes with a plain copy of its data.
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}
_AGAIN = "export or copy it again"


class GltfData:
    """A parsed file. Buffers are read when an accessor first needs them."""

    def __init__(self, content: bytes, path: Path) -> None:
        text, self._binary = _chunks(content) if content.startswith(b"glTF") else (content, b"")
        self.document: Any = json.loads(text)
        self._folder = path.parent
        self._buffers: dict[int, bytes] = {}
        version = str(self.document.get("asset", {}).get("version", "2.0"))
        if not version.startswith("2"):
            raise FormatError(f"is glTF version {show(version)}; export it as glTF 2.0")
        for name in self.document.get("extensionsRequired", []):
            if not _KNOWN.fullmatch(name):
                raise _unread(name)
        check_extensions(self.document)

    def item(self, kind: str, index: Any) -> Any:
        """Return an entry of one of the document's lists."""
        items = self.document.get(kind, [])
        if type(index) is not int or not 0 <= index < len(items):
            raise FormatError(f"lacks entry {show(index)} of its {kind}; {_AGAIN}")
        return check_extensions(items[index])

    def floats(self, index: int, kind: str) -> Floats:
        """Return the (count, width) values of an accessor, with quantised ones restored."""
        stored = self._stored(index, kind)
        if self.item("accessors", index).get("normalized") and stored.dtype.kind != "f":
            return np.maximum(stored / np.iinfo(stored.dtype).max, -1.0)
        return stored.astype(np.float64)

    def indices(self, index: int) -> Ints:
        """Return the whole numbers of an accessor."""
        return self._stored(index, "SCALAR")[:, 0].astype(np.int64, casting="safe")

    def _stored(self, index: int, kind: str) -> np.ndarray:
        accessor = self.item("accessors", index)
        if accessor["type"] != kind:
            raise FormatError(f"has an accessor of {show(accessor['type'])} for {kind}; {_AGAIN}")
        count, width = check_points(accessor["count"]), _WIDTHS[kind]
        component = _COMPONENTS[accessor["componentType"]]
        if "bufferView" in accessor:
            values = self._view(accessor, component, count, width)
        else:
            values = np.zeros((count, width), component)
        if sparse := accessor.get("sparse"):
            where, changed = sparse["indices"], sparse["count"]
            rows = self._view(where, _COMPONENTS[where["componentType"]], changed, 1)[:, 0]
            if not 0 <= rows.min() <= rows.max() < count:
                raise FormatError(f"has a sparse accessor with a missing row; {_AGAIN}")
            values = values.copy()
            values[rows] = self._view(sparse["values"], component, changed, width)
        return values

    def _view(self, user: Any, component: str, count: int, width: int) -> np.ndarray:
        view = self.item("bufferViews", user["bufferView"])
        data, size = self._buffer(view["buffer"]), np.dtype(component).itemsize
        start, offset = view.get("byteOffset", 0), user.get("byteOffset", 0)
        stride = view.get("byteStride") or size * width
        end = offset + (count - 1) * stride + size * width
        room = min(view["byteLength"], len(data) - start)
        if min(start, offset) < 0 or stride < size * width or end > room:
            raise FormatError(f"has an accessor that does not fit in its buffer; {_AGAIN}")
        return np.ndarray((count, width), component, data, start + offset, (stride, size))

    def _buffer(self, index: int) -> bytes:
        buffer = self.item("buffers", index)
        if index not in self._buffers:
            uri = buffer.get("uri")
            if uri is None:
                self._buffers[index] = self._binary if index == 0 else b""
            elif uri.startswith("data:"):
                self._buffers[index] = base64.b64decode(unquote(uri.partition(",")[2]))
            else:
                self._buffers[index] = self._beside(uri)
        return self._buffers[index]

    def _beside(self, uri: str) -> bytes:
        """Read a buffer from the file's folder or below it. Nothing is downloaded."""
        for name in (Path(unquote(uri)), Path(uri)):
            file = self._folder / name
            try:
                if name.is_absolute() or ".." in name.parts or not file.is_file():
                    continue
                if file.stat().st_size > MAX_BYTES:
                    raise FormatError(f"has a buffer of over {MAX_BYTES:,} bytes; simplify it")
                return file.read_bytes()
            except OSError as error:
                raise FormatError(
                    f"needs the buffer {show(uri)} ({error.strerror}); make it readable"
                ) from error
        raise FormatError(f"needs the buffer {show(uri)}; put it in the file's folder")


def check_extensions(item: Any) -> Any:
    """Return part of a document, unless it has an extension that may hold or move geometry."""
    for name in item.get("extensions", {}):
        if not _KNOWN.fullmatch(name) and name not in _COMPRESSIONS:
            raise _unread(name)
    return item


def check_plain_copy(data: GltfData, primitive: Any) -> None:
    """Refuse a compressed primitive that comes without the plain copy that it promises."""
    used = [primitive["attributes"].get("POSITION"), primitive.get("indices")]
    for name in set(_COMPRESSIONS) & set(primitive.get("extensions", {})):
        plain = ["bufferView" in data.item("accessors", k) for k in used if k is not None]
        if not plain or not all(plain):
            raise _unread(name)


def _unread(extension: str) -> FormatError:
    return FormatError(f"needs the extension {show(extension)}; export it without")


def _chunks(content: bytes) -> tuple[bytes, bytes]:
    """Return the JSON and the binary chunk of a GLB."""
    version, length = struct.unpack_from("<II", content.ljust(12), 4)
    if len(content) >= 12 and version != 2:
        raise FormatError(f"is GLB version {version}; export it as glTF 2.0")
    if len(content) < length:
        raise FormatError(f"is cut short; {_AGAIN}")
    chunks, at = {}, 12
    while at + 8 <= length:
        size, kind = struct.unpack_from("<I4s", content, at)
        chunks.setdefault(kind, content[at + 8 : at + 8 + size])
        at += 8 + size
    return chunks[b"JSON"].rstrip(b"\0"), chunks.get(b"BIN\0", b"")
