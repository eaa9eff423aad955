"""The IMU, the pose source and range sensors."""
