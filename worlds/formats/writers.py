"""Write a world as a cloud or a mesh, in the format that the file's suffix names."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.checks import show
from ...core.errors import InputError
from ...core.files.user_files import PathLike, atomic_write
from ..geometry.mesh import Mesh
from ..world import World

TOLERANCE = 1e-5  # m; single precision is used only where it moves no coordinate by more
_GLB_TOLERANCE = 1e-3  # m; that format has no double precision to fall back on
_ROWS_AT_ONCE = 50_000


def save_world(world: World, path: PathLike, *, cloud: bool = False) -> None:
    """Write a world atomically, so that it loads back in the same place and orientation.

    Args:
        world: its obstacles are written; no format holds its bounds.
        path: .pcd, .xyz, .csv and .npy get the points; .obj, .stl and .glb get the mesh; .ply gets
            the mesh if there is one.
        cloud: write the points even if there is a mesh.
    """
    if not isinstance(world, World):
        raise InputError(f"world must be a World, not {show(world)}; make one with load_world")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's path, not {show(path)}", path)
    suffix = Path(path).suffix.lower()
    clouds = ", ".join(_CLOUD_WRITERS)
    if suffix not in _CLOUD_WRITERS and suffix not in _MESH_WRITERS:
        raise InputError(
            f"cannot tell how to write {path}; end it in {clouds} for a cloud, "
            f"or {', '.join(_MESH_WRITERS)} for a mesh",
            path,
        )
    if not len(world.points):
        raise InputError(f"{path} would be empty; give a world that has obstacles", path)
    if world.mesh is not None and not cloud and suffix in _MESH_WRITERS:
        with atomic_write(path) as stream:
            _MESH_WRITERS[suffix](stream, world.mesh)
    elif suffix in _CLOUD_WRITERS:
        with atomic_write(path) as stream:
            _CLOUD_WRITERS[suffix](stream, world.points)
    else:
        cause = "a cloud was asked for" if cloud else "this world is a cloud"
        raise InputError(f"{path} would be a mesh, but {cause}; end it in {clouds}", path)


def _rounding(values: Floats) -> float:
    """Return the most that single precision moves a coordinate, m."""
    return max(float(np.abs(axis.astype(np.float32) - axis).max()) for axis in values.T)


def _narrowest(values: Floats) -> np.ndarray:
    """Return single precision, which is all that some tools read, wherever it is enough."""
    return np.ascontiguousarray(values, "<f4" if _rounding(values) <= TOLERANCE else "<f8")


def _write_rows(stream: BinaryIO, row: str, values: Floats | Ints) -> None:
    """Fill a template with each row. `%r` is the shortest text that reads back exactly."""
    for first in range(0, len(values), _ROWS_AT_ONCE):
        part = values[first : first + _ROWS_AT_ONCE]
        stream.write((row * len(part) % tuple(part.ravel().tolist())).encode())


def _write_pcd(stream: BinaryIO, points: Floats) -> None:
    data = _narrowest(points)
    size, count = data.itemsize, len(data)
    stream.write(
        f"VERSION 0.7\nFIELDS x y z\nSIZE {size} {size} {size}\nTYPE F F F\nCOUNT 1 1 1\n"
        f"WIDTH {count}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {count}\nDATA binary\n".encode()
    )
    stream.write(data.data)


def _write_ply(stream: BinaryIO, vertices: Floats, faces: Ints | None = None) -> None:
    """trimesh's own writer would round every vertex to single precision."""
    data = _narrowest(vertices)
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(data)}"]
    header += [f"property {'float' if data.itemsize == 4 else 'double'} {axis}" for axis in "xyz"]
    if faces is not None:
        header += [f"element face {len(faces)}", "property list uchar int vertex_indices"]
    stream.write("\n".join([*header, "end_header\n"]).encode())
    stream.write(data.data)
    if faces is not None:
        records = np.empty(len(faces), [("count", "u1"), ("corners", "<i4", 3)])
        records["count"], records["corners"] = 3, faces
        stream.write(records.tobytes())


def _write_csv(stream: BinaryIO, points: Floats) -> None:
    stream.write(b"x,y,z\n")
    _write_rows(stream, "%r,%r,%r\n", points)


def _write_obj(stream: BinaryIO, mesh: Mesh) -> None:
    stream.write(b"# metres, z up\n")
    _write_rows(stream, "v %r %r %r\n", mesh.vertices)
    _write_rows(stream, "f %d %d %d\n", mesh.faces + 1)


def _write_stl(stream: BinaryIO, mesh: Mesh) -> None:
    """Binary STL is in single precision, so a mesh far from the origin is written as text."""
    import trimesh
    from trimesh.exchange.stl import export_stl

    solid = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
    if _rounding(mesh.vertices) <= TOLERANCE:
        stream.write(export_stl(solid))
        return
    facet = "facet normal %r %r %r\nouter loop\n" + "vertex %r %r %r\n" * 3 + "endloop\nendfacet\n"
    stream.write(b"solid world\n")
    _write_rows(stream, facet, np.hstack([solid.face_normals, solid.triangles.reshape(-1, 9)]))
    stream.write(b"endsolid world\n")


def _write_glb(stream: BinaryIO, mesh: Mesh) -> None:
    """glTF has y up. Its vertices are in single precision, but a node's offset is in double."""
    import trimesh
    from trimesh.exchange.gltf import export_glb

    vertices, placement = mesh.vertices[:, [0, 2, 1]] * [1, 1, -1], np.eye(4)
    if _rounding(vertices) > TOLERANCE:
        placement[:3, 3] = np.round((vertices.min(axis=0) + vertices.max(axis=0)) / 2)
        vertices -= placement[:3, 3]
    if (error := _rounding(vertices)) > _GLB_TOLERANCE:
        raise InputError(
            f"GLB would move corners of so wide a mesh by {error:.2g} m; save it as .ply or .obj"
        )
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.Trimesh(vertices, mesh.faces, process=False), transform=placement)
    stream.write(export_glb(scene))


_CLOUD_WRITERS: dict[str, Callable[[BinaryIO, Floats], None]] = {
    ".pcd": _write_pcd,
    ".ply": _write_ply,
    ".xyz": lambda stream, points: _write_rows(stream, "%r %r %r\n", points),
    ".csv": _write_csv,
    ".npy": lambda stream, points: np.save(stream, points, allow_pickle=False),
}
_MESH_WRITERS: dict[str, Callable[[BinaryIO, Mesh], None]] = {
    ".ply": lambda stream, mesh: _write_ply(stream, mesh.vertices, mesh.faces),
    ".obj": _write_obj,
    ".stl": _write_stl,
    ".glb": _write_glb,
}
