"""What a flight leaves behind, and its replay in a window. Start with `flight_log`."""
