"""The simulator's inner loop. Start with `step`, which goes round it once."""
