"""Compressed parts of bags, unpacked as far as they go."""

import bz2
import io
import mmap
from collections.abc import Iterator
from typing import BinaryIO

from ...gzipped import MOST_BYTES

ZSTD = b"\x28\xb5\x2f\xfd"
_PIECE = 1 << 16  # bytes
_RELEASED = 1 << 22  # bytes at a time; a whole number of pages


def pieces(stream: BinaryIO, compression: str) -> Iterator[bytes]:
    """Yield a stream's content up to its end, or up to a cut or damage."""
    import lz4.frame
    import zstandard

    if compression == "zstd":
        source = zstandard.ZstdDecompressor().stream_reader(stream, read_across_frames=True)
    elif compression == "lz4":
        source = lz4.frame.LZ4FrameFile(stream)
    elif compression == "bz2":
        source = bz2.BZ2File(stream)
    else:
        raise ValueError(f"unknown compression {compression[:20]!r}")
    try:
        while piece := source.read1(_PIECE):
            yield piece
    except (EOFError, OSError, RuntimeError, zstandard.ZstdError):
        return  # the caller finds that it is short of the size that it expects


def inflated(data: bytes, compression: str) -> bytes:
    """Return the content of a chunk."""
    if compression in ("", "none"):
        return data
    content = io.BytesIO()
    for piece in pieces(io.BytesIO(data), compression):
        if content.write(piece) and content.tell() > MOST_BYTES // 4:
            raise ValueError("a chunk holds over 256 MB")
    return content.getvalue()


def release(data: bytes | mmap.mmap, start: int, end: int) -> None:
    """Give back the pages of a mapped file that have been read, where the system allows it."""
    start -= start % _RELEASED
    end = min(end, len(data))
    end -= end % _RELEASED
    if end > start and isinstance(data, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        data.madvise(mmap.MADV_DONTNEED, start, end - start)
