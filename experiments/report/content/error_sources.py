"""The estimator's and the controller's parts of a flight's error, in words."""

from ...measures.metrics import Error, FlightMetrics

SPLIT = (
    "Control error is the plan minus the estimate, and estimation error the estimate minus the "
    "truth. They add as vectors, so their RMSEs do not."
)
EXACT = "The controller saw the true state, so all error is control error."


def source_errors(flight: FlightMetrics | None) -> dict[tuple[str, str], Error]:
    """Return the parts of the error by name and SI unit; none if the log has no estimate."""
    if not (flight and flight.control_error and (estimation := flight.estimation_error)):
        return {}
    return {
        ("control, position", "m"): flight.control_error,
        ("estimation, position", "m"): estimation.position,
        ("estimation, velocity", "m/s"): estimation.velocity,
        ("estimation, attitude", "rad"): estimation.attitude,
    }


def is_estimated(flight: FlightMetrics | None) -> bool:
    """Tell whether a flight is known to have flown on anything but its true state."""
    error = flight and flight.estimation_error
    return bool(error and (error.position.max or error.velocity.max or error.attitude.max))
