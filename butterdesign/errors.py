"""The two ways in which a request is refused. Each message gives the cause and the way out."""


class InputError(ValueError):
    """Bad usage or bad input. The commands exit with 2."""


class CheckError(ValueError):
    """The request makes sense, but the filter fails a check. The commands exit with 1."""


class UnknownRateError(InputError):
    """An input does not tell its sample rate. Some filters can run without it."""
