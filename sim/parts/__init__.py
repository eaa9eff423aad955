"""Calling the parts that users write in Python, and checking their answers."""
