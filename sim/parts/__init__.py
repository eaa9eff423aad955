"""The parts that a user can replace: one file each, with its protocol and how it is called."""
