"""State estimation from the IMU and late poses. Start with `observer`."""
