"""The one error that a user can mend."""


class InputError(ValueError):
    """Wrong input or usage. The message names the cause and the remedy; `bci` exits with 2."""
