"""What may be flown: a trajectory that ends at rest in known free space. Start at `cutting`."""
