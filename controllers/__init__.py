"""Position loop, attitude loop and allocation. They see measurements, never the simulator."""

__all__: list[str] = []
