"""The simulator's inner loop. `step` goes round it once, and `engine` runs it with PyBullet."""
