"""The one exception of the package."""


class InputError(ValueError):
    """A problem, file or option that cannot be used. The message is one line and names the cause."""
