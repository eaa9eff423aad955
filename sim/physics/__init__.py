"""The true vehicle and what acts on it: body, rotors, air, contact and pads, in PyBullet."""
