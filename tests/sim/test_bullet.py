import subprocess
import sys

BESIDE = """
import numpy as np, pybullet as p
from stitcher.core import Trajectory
from stitcher.sim import fly
from stitcher.worlds import World

world = World.from_mesh([(1, -1, 0), (1, 1, 0), (1, 0, 3)], [(0, 1, 2)])
path = Trajectory([2.0], [[[0, 1], [0, 0], [1, 0]]])
first = fly(world, path)
assert first.crashed and not p.isConnected()

def same():
    assert np.array_equal(fly(world, path).position, first.position)

assert p.connect(p.DIRECT) == 0 and p.getNumBodies() == 0
p.setGravity(0, 0, -30)
body = p.createMultiBody(1.0, basePosition=(0, 0, 7))
same()
assert p.getNumBodies() == 1 and p.getBasePositionAndOrientation(body)[0] == (0, 0, 7)
p.resetSimulation()
same()
p.disconnect()
same()
for client in range(8):
    if p.isConnected(client):
        p.disconnect(client)
same()
assert p.connect(p.DIRECT) == 0
"""


def test_the_default_client_is_the_users():
    done = subprocess.run([sys.executable, "-c", BESIDE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
