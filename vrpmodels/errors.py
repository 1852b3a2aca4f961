"""The errors that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message names the place, the cause and, where there is one, the remedy."""


class UnsupportedError(InputError):
    """A method or formulation cannot honour part of a valid instance."""
