"""The stages of control: setpoint, position, attitude and rate, allocation, and their gains."""
