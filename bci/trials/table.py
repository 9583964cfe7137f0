"""Markers as a table with one row per trial, and the reason for each trial that is left out."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bci.core.blocks import KINDS
from bci.core.errors import InputError
from bci.core.markers.codes import Codes, names_of
from bci.core.markers.names import direction_deg, fields_of, side_of
from bci.recordings.recording import Annotation, Recording

_TARGET = re.compile(r"target[/_ -](left|right|none|-?\d+(?:\.\d+)?)(/.*)?")
_CODE = re.compile(r"(Stimulus/)?S? *\d+")
_RESPONSES = {"correct": "response/given/correct=1", "wrong": "response/given/correct=0"}
_BLANK: dict[str, Any] = {
    **dict.fromkeys(("cue", "side", "target", "target_side", "shown_left", "shown_right"), ""),
    **dict.fromkeys(("cue_s", "stimulus_s", "target_s", "angle_deg", "valid", "level"), math.nan),
    **dict.fromkeys(("n_choices", "correct", "rt_s", "event_s"), math.nan),
    **dict.fromkeys(("shown", "block", "condition", "event", "response", "left_out"), ""),
    "answered": False,
    "speeded": True,
}


def translations(targets: Codes, responses: Codes, stimuli: Codes) -> dict[str, Sequence[str]]:
    """Our marker -> the other program's codes for it."""
    if wrong := [name for name in targets if not _TARGET.fullmatch(f"target/{name}")]:
        raise InputError(f"--targets cannot use {wrong[0]!r}. Use left, right, none or degrees.")
    if wrong := [name for name in responses if name not in _RESPONSES]:
        raise InputError(f"--responses cannot use {wrong[0]!r}. Write correct=CODE,wrong=CODE.")
    shown = {}
    for name, codes in stimuli.items():
        left, both, right = name.replace("/", "-").partition("+")
        shown[f"stimulus/left={left}/right={right}" if both else f"stimulus/shown={left}"] = codes
    return {
        **{f"target/{name}": codes for name, codes in targets.items()},
        **{_RESPONSES[name]: codes for name, codes in responses.items()},
        **shown,
    }


def _direction_deg(place: str) -> float:
    return math.nan if (angle := direction_deg(place)) is None else angle


def _number(text: str | None) -> float:
    try:
        return float(text) if text and math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan


class _Parser:
    """Hears one recording's markers in order."""

    def __init__(self, foreign: Codes) -> None:
        self._foreign = foreign
        self._block = self._condition = ""
        self._trial: dict[str, Any] | None = None
        self.trials: list[dict[str, Any]] = []

    def hear(self, marker: Annotation) -> None:
        time_s, text = marker.onset_s, marker.text.strip()
        if marker.cue is not None:
            self._cue(marker.cue, time_s, text)
        if len(ours := names_of(text, self._foreign)) > 1:
            raise InputError(
                f"The marker {text[:80]!r} fits the codes of both {ours[0]} and {ours[1]}. Give "
                "--targets, --responses and --stimuli codes that tell them apart."
            )
        if ours:
            text = ours[0]
        elif marker.cue is not None:
            return
        self._note_event(text, time_s, known=bool(ours))
        kind, *parts = text.split("/")
        fields = fields_of(text)
        if kind == "block" and parts[1:2] in (["start"], ["end"]):
            self._block, self._trial = parts[0] if parts[1] == "start" else "", None
        elif kind == "trial" and parts[:1] == ["start"]:
            self._condition, self._trial = fields.get("condition", ""), None
        elif kind == "trial" and parts[:1] in (["abort"], ["repeat"]) and self._trial:
            self._trial["left_out"] = "aborted or repeated by the task"
        elif kind == "cue" and parts:
            self._cue(parts[0], time_s, text)
        elif kind == "stimulus" and {"left", "right", "shown"} & set(fields):
            self._at("stimulus_s", time_s).update(
                shown=fields.get("shown", ""),
                shown_left=fields.get("left", ""),
                shown_right=fields.get("right", ""),
            )
        elif match := _TARGET.fullmatch(text.casefold()):
            self._target(match[1], time_s, fields)
        elif kind == "response" and parts:
            self._response(parts[0], time_s, fields)

    def _note_event(self, text: str, time_s: float, *, known: bool) -> None:
        """Keep the first marker after the cue that is a target, or a code that may be one."""
        trial, kind = self._trial, text.split("/")[0]
        suspect = _TARGET.fullmatch(text.casefold()) or (not known and _CODE.fullmatch(text))
        if suspect and trial and not trial["event"] and time_s - trial["cue_s"] > 0.1:
            trial.update(event=kind[:20] if kind == "target" else text[:20], event_s=time_s)

    def _at(self, event: str, time_s: float) -> dict[str, Any]:
        """The trial under way, or a new one where it has had this event or a later one."""
        order = ("cue_s", "stimulus_s", "target_s")
        trial = self._trial
        later = order[order.index(event) :]
        # A search array's cue and target share a moment, and may come in either order.
        if trial is None or any(trial[k] < time_s or trial[event] == time_s for k in later):
            trial = self._trial = _BLANK | {"block": self._block, "condition": self._condition}
            self.trials.append(trial)
        trial[event] = time_s
        return trial

    def _cue(self, cue: str, time_s: float, text: str) -> None:
        trial = self._at("cue_s", time_s)
        trial.update(cue=cue, side=side_of(cue) or "", angle_deg=_direction_deg(cue))
        trial["condition"] = fields_of(text).get("condition", trial["condition"])

    def _target(self, place: str, time_s: float, fields: Mapping[str, str]) -> None:
        choices = set(fields.get("choices", "").split(",")) - {"", "none"}
        self._at("target_s", time_s).update(
            target=place,
            target_side=side_of(place) or "",
            level=_number(fields.get("level")),
            n_choices=len(choices),
            speeded=fields.get("speeded") != "0",
        )

    def _response(self, answer: str, time_s: float, fields: Mapping[str, str]) -> None:
        trial = self._trial
        if trial is None or not trial["target"] or math.isfinite(trial["correct"]):
            return
        if answer != "none" and not trial["answered"]:
            trial.update(answered=True, response=answer, rt_s=time_s - trial["target_s"])
        trial["correct"] = {"1": 1.0, "0": 0.0}.get(fields.get("correct", ""), math.nan)


def trial_table(recordings: Sequence[Recording], foreign: Codes | None = None) -> pd.DataFrame:
    """Every trial, with times that count within its `run`. `left_out` is "" or the reason."""
    rows = []
    for run, recording in enumerate(recordings):
        parser = _Parser(foreign or {})
        for marker in recording.annotations:
            parser.hear(marker)
        # Some programs mark only hits: there, silence after a target is a miss.
        hits_only = {trial["correct"] for trial in parser.trials if trial["correct"] >= 0} == {1}
        for number, trial in enumerate(parser.trials, 1):
            if hits_only and trial["target"] not in ("", "none") and not trial["answered"]:
                trial["correct"] = 0.0
            apart = abs(_direction_deg(trial["target"]) - trial["angle_deg"])
            if math.isfinite(apart) and trial["target_s"] - trial["cue_s"] > 0.02:
                trial["valid"] = float(apart < 0.5)
            rows.append({"run": run, "recording": recording.name, "trial": number} | trial)
    table = pd.DataFrame(rows, columns=["run", "recording", "trial", *_BLANK])
    return table.astype({name: type(blank) for name, blank in _BLANK.items()} | {"run": int})


def without_practice(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[~trials["block"].isin([name for name in KINDS if KINDS[name].teaches])]


def without_titration(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[~trials["block"].isin([name for name in KINDS if KINDS[name].titrates])]


def counted(trials: pd.DataFrame) -> pd.DataFrame:
    """The trials that an analysis uses: all but practice and those left out."""
    return without_practice(trials[trials["left_out"] == ""]).reset_index(drop=True)


def with_spans_left_out(
    trials: pd.DataFrame, recordings: Sequence[Recording], window_s: tuple[float, float]
) -> pd.DataFrame:
    """The table, with a reason for each trial whose window a file itself marks as unusable."""

    def reason(run: int, cue_s: float, known: str) -> str:
        spans = [span for span in recordings[run].spans if span.spoils(cue_s, window_s)]
        if known or not spans:
            return known
        return "a pause or splice" if spans[0].interrupts else "a span marked bad"

    reasons = map(reason, trials["run"], trials["cue_s"], trials["left_out"])
    return trials.assign(left_out=list(reasons))
