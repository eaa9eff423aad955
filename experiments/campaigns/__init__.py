"""Many flights from one file: swept, flown on several workers, stored and summed up."""
