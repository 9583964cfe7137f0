"""The result of one question, which the task sends and the session keeps."""

from dataclasses import dataclass
from typing import Self

from bci.decoding.checks import NOT_RECORDED, Checks
from bci.decoding.chooser import Chooser


@dataclass(frozen=True)
class Choice:
    """The answer to one question, from repeated trials, as it is sent on `bci-choices`."""

    question: str
    options: tuple[str, ...]
    #: None if the participant seemed not to be choosing.
    choice: str | None
    #: The correct answer, where that is known.
    expected: str | None
    #: The likeliest option's probability.
    confidence: float
    n_trials: int
    #: Reading and trials, without pauses and breaks.
    duration_s: float
    #: Decoding was not shown to be above chance, failed a check, or was in doubt during the
    #: question, so this may be a guess.
    caution: bool
    #: Those of the model that decoded it.
    checks: Checks = NOT_RECORDED

    @classmethod
    def from_chooser(
        cls,
        chooser: Chooser[str],
        question: str,
        *,
        expected: str | None,
        duration_s: float,
        caution: bool,
        checks: Checks,
    ) -> Self:
        """Where `chooser` stands, whose options are their texts."""
        return cls(
            question=question,
            options=tuple(chooser.probabilities),
            choice=chooser.choice,
            expected=expected,
            confidence=max(chooser.probabilities.values()),
            n_trials=chooser.n_trials,
            duration_s=round(duration_s, 3),
            caution=caution,
            checks=checks,
        )
