"""The checks for what can pass for covert attention, as a model carries them.

`bci.trials.checks` makes them. Whatever shows a model or its result shows these too.
"""

from collections.abc import Mapping
from textwrap import shorten
from typing import Literal, Self

from bci.decoding.stored import Stored

CheckState = Literal["passed", "failed", "not-checked"]
_BY_SEVERITY: tuple[CheckState, ...] = ("passed", "not-checked", "failed")

#: What a failure of each check means, in a few words.
FAILURES = {
    "eyes": "the eyes follow the cue",
    "muscle": "muscle activity follows the cue",
    "lateralization": "power changes alike in both hemispheres",
    "hands": "sensorimotor rhythms follow the cue",
    "sequence": "the order of the cues is predictable",
    "target": "a target falls inside the window",
}


class Check(Stored):
    """A check that could not be made is `not-checked`, never `passed`."""

    state: CheckState
    #: What was found and, unless it passed, what to do.
    text: str


class Checks(Stored):
    """One result for each confound. Iterating gives (name, check) pairs."""

    eyes: Check
    muscle: Check
    lateralization: Check
    hands: Check
    sequence: Check
    target: Check

    @classmethod
    def not_checked(cls, why: str) -> Self:
        return cls(**dict.fromkeys(FAILURES, Check(state="not-checked", text=why)))

    @classmethod
    def of_old_model(cls, verdict: str) -> Self:
        """For a model before format 4, whose eye check counts only where it failed."""
        remedy = "Calibrate again on its recordings to have it checked."
        checks = cls.not_checked(f"The model is from an earlier release. {remedy}")
        if verdict != "eye-confound":
            return checks
        text = "The eyes followed the cue at calibration. Practise fixation, and calibrate again."
        return checks.model_copy(update={"eyes": Check(state="failed", text=text)})

    @classmethod
    def worst(cls, each: Mapping[str, "Checks"]) -> "Checks":
        """Several participants' or models' checks as one list, which names whom a result is of."""
        if len(each) == 1:
            return next(iter(each.values()))
        merged = {}
        for name in FAILURES:
            results: dict[str, Check] = {who: getattr(its, name) for who, its in each.items()}
            state = max((check.state for check in results.values()), key=_BY_SEVERITY.index)
            whose = [who for who, check in results.items() if check.state == state]
            text = f"In all {len(each)}."
            if state != "passed":
                listed = shorten(", ".join(whose), 200, placeholder=" …")
                text = f"In {len(whose)} of {len(each)} ({listed}). {results[whose[0]].text}"
            merged[name] = Check(state=state, text=text)
        return cls(**merged)

    def named(self, state: CheckState) -> tuple[str, ...]:
        """The names of the checks in this state."""
        return tuple(name for name, check in self if check.state == state)

    def warning(self) -> str | None:
        """One sentence that names the failed checks, if there are any."""
        failed = [f"{name} ({FAILURES[name]})" for name in self.named("failed")]
        if not failed:
            return None
        return f"Failed {'check' if len(failed) == 1 else 'checks'}: {', '.join(failed)}."

    def summary(self) -> str:
        """Every name on one line, as in `Checks: hands failed; eyes, muscle, … passed.`"""
        states = (state for state in reversed(_BY_SEVERITY) if self.named(state))
        return f"Checks: {'; '.join(f'{_listed(self.named(s))} {s}' for s in states)}."


def _listed(names: tuple[str, ...]) -> str:
    return "all" if len(names) == len(FAILURES) else ", ".join(names)


#: For a result that was stored without its checks.
NOT_RECORDED = Checks.not_checked("No result of this check was recorded.")
