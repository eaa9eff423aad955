"""What tells one generated world from another. Run it to print that as JSON."""

import json
import sys

import numpy as np

from stitcher.worlds import load_world

NAMES = [f"{kind}:{n}" for kind in ("perlin", "office", "forest", "parking") for n in (0, 2, 1234)]


def fingerprint(name):
    """Return counts, bounds and weighted sums. Unlike a digest, these bear with rounding."""
    world = load_world(name)
    arrays = {"points": world.points}
    if world.mesh is not None:
        arrays |= {"vertices": world.mesh.vertices, "faces": world.mesh.faces}
    found = {"bounds": world.bounds.ravel().tolist()}
    for key, rows in arrays.items():
        weights = 1 + np.arange(len(rows)) * 7919 % 1009 / 1009
        found[key] = [len(rows), *(weights @ rows).tolist(), *(weights @ rows**2.0).tolist()]
    return found


if __name__ == "__main__":
    names = sys.argv[1:] or NAMES
    print("{\n" + ",\n".join(f'"{x}": {json.dumps(fingerprint(x))}' for x in names) + "\n}")
