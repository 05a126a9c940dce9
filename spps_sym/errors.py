"""The exceptions of the package."""


class SppsError(Exception):
    """The root of every error that spps_sym raises on purpose."""


class InputError(SppsError, ValueError):
    """The question cannot be answered as it was put. The message says what to change."""


class AccuracyError(SppsError):
    """The digits asked for could not be confirmed, so no number is given."""


class NoClosedFormError(SppsError):
    """An exact result was demanded, and an integral or a solution has no known closed form."""
