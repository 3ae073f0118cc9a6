"""trisight's exceptions. Each message gives the bad value, the valid ones and the next step."""


class TrisightError(Exception):
    """The root of every error that trisight raises on purpose."""


class InputError(TrisightError, ValueError):
    """A file, setting or argument is not what it must be."""


class BackendError(TrisightError):
    """A compiled library, GPU or network service cannot be used."""


class WeightsError(TrisightError):
    """Bytes offered as the error model's weights are not usable."""
