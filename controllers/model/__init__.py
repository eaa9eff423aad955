"""What controllers, observer and physics share: records, rotations and the rotors' equations."""
