"""The errors that gebr raises on purpose. Their messages are written for users."""


class GebrError(Exception):
    """The work failed. The command line exits with status 1."""


class ParameterError(GebrError, ValueError):
    """The request makes no sense. The command line exits with status 2."""


class UnrecoverableError(GebrError):
    """Too much is lost or corrupt to tell what the data was."""


def check_range(name: str, value: object, low: int, high: int) -> None:
    if not isinstance(value, int) or isinstance(value, bool) or not low <= value <= high:
        raise ParameterError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
