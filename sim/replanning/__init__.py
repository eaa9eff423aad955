"""The loop of scan and replan, and the vehicles that it can fly. Start with `loop`."""
