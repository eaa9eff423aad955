"""Where a way too narrow for the lattice can join regions of the roadmap.

Every place is within 0.87 steps of a node. So a way with a fifth of a step (2 cm) more than the
clearance stays in the voxels of "hopeful" nodes, those with at least clearance - 0.67 steps. Most
hopeful nodes that are not free merely line an obstacle. A throat is a cluster of the others: those
far from the free nodes, or between two regions of them.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Ints
from ..maps.cells import SIDE, label_components, unpack
from .roadmap import Roadmap

LINING = 3  # steps from the free nodes


class Throat(NamedTuple):
    """(n, 3) nodes, and how many regions they border."""

    nodes: Ints
    regions: int


def region_grid(roadmap: Roadmap, shape: tuple[int, int, int]) -> Ints:
    """Return each node's roadmap label plus one, or zero where it is not free."""
    cells, labels = roadmap.cells, roadmap.labels
    blocks = np.zeros((len(cells.firsts) - 1, SIDE, SIDE, SIDE), np.int32)
    counts = np.diff(cells.firsts)
    for rank in range(counts.max()):
        which = np.flatnonzero(counts > rank)
        chosen = cells.firsts[which] + rank
        blocks[which] += unpack(cells.masks[chosen]) * (labels[chosen, None, None, None] + 1)
    grid = blocks.reshape(*cells.blocks, SIDE, SIDE, SIDE).transpose(0, 3, 1, 4, 2, 5)
    grid = grid.reshape([SIDE * count for count in cells.blocks])
    return np.pad(grid, (0, 1))[: shape[0], : shape[1], : shape[2]]


def find_throats(regions: Ints, hopeful: Bools) -> list[Throat]:
    """Return the throats among the `hopeful` nodes."""
    grown = np.pad(regions, 1)
    nodes, flat = np.flatnonzero(np.pad(hopeful & (regions == 0), 1)), grown.reshape(-1)
    strides = np.array(grown.strides) // grown.itemsize
    moves, waiting = (*strides, *-strides), nodes
    for _ in range(LINING):  # the regions grow into their lining
        nearest = np.max([flat[waiting + move] for move in moves], axis=0)
        flat[waiting] = nearest
        waiting = waiting[nearest == 0]
    own = flat[nodes]
    chosen = own == 0
    for move in moves:
        other = flat[nodes + move]
        chosen |= (other != own) & (other > 0)
    cores = nodes[chosen]
    places = np.stack(np.unravel_index(cores, grown.shape), axis=1) - 1
    beside = flat[cores[:, None] + (0, *moves)]
    return [
        Throat(places[members], int(np.count_nonzero(np.unique(beside[members]))))
        for members in _clusters(places, grown.shape)
    ]


def _clusters(places: Ints, shape: tuple[int, ...]) -> list[Ints]:
    """Group nodes into clusters, within which neighbours are at most a few steps apart."""
    if not len(places):
        return []
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    bins, members = np.unique(places // LINING @ strides, return_inverse=True)
    pairs = []
    for offset in itertools.product((-1, 0, 1), repeat=3):
        wanted = bins + offset @ strides
        found = np.minimum(np.searchsorted(bins, wanted), len(bins) - 1)
        hits = np.flatnonzero(bins[found] == wanted)
        pairs.append(np.stack([hits, found[hits]], axis=1))
    labels = label_components(len(bins), np.concatenate(pairs))[members]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
