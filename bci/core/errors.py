"""The one error that a user can mend."""

from collections.abc import Iterable


class InputError(ValueError):
    """Wrong input or usage. The message names the cause and the remedy; `bci` exits with 2."""


def refuse(problems: Iterable[str]) -> None:
    """Raise one `InputError` with all these sentences, if there are any."""
    if text := " ".join(problems):
        raise InputError(text)
