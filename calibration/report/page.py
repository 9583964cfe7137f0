"""The calibration report as one HTML page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci.reports.pages import Section, render_page
from calibration.learners import LEARNERS
from calibration.report import figures
from calibration.report.findings import Findings, eye_text, peak_text, rest_text
from calibration.report.found import Found, difference_text
from calibration.training import Calibration, Progress
from calibration.validation import CrossValidation, Validation


def _decoders(calibration: Calibration, progress: Progress) -> list[Sequence[Any]]:
    trials, rows = calibration.trials, []
    for number, (name, kind) in enumerate(LEARNERS.items()):
        progress("Comparing decoders", 0.75 + 0.03 * number)
        if name == calibration.model.decoder:
            name, result = f"{name} (this model)", calibration.validation
        elif name == "plv-svm" and not trials.setup.sites.frontal:
            continue
        else:
            scores = CrossValidation(kind, trials, calibration.earlier.trials).scores()
            result = Validation(trials.right, scores[:, 0], np.nan)
        rows.append([name, f"{result.accuracy:.0%}", "{:.0%} to {:.0%}".format(*result.interval)])
    return [["Decoder", "Held-out accuracy", "95% interval"], *rows]


def _confusion(validation: Validation) -> list[Sequence[Any]]:
    said = validation.scores > 0
    rows = [
        [f"Cue {name}", int(np.sum(~said & cued)), int(np.sum(said & cued))]
        for name, cued in (("left", ~validation.right), ("right", validation.right))
    ]
    return [["", "Decoded left", "Decoded right"], *rows]


def _left_out(calibration: Calibration) -> Section:
    rows: list[Sequence[Any]] = [
        [f"{count} trial{'s' * (count > 1)}", why]
        for why, count in calibration.rejected_trials.items()
    ]
    rows += [[f"Channel {name}", why] for name, why in calibration.montage.rejected.items()]
    if not rows:
        return Section("Rejected trials and channels", ["None was rejected."])
    return Section("Rejected trials and channels", table=[["Left out", "Reason"], *rows])


def _earlier(calibration: Calibration) -> list[str]:
    earlier = calibration.earlier
    if not earlier.trials:
        return earlier.notices
    used = (
        f"Earlier recordings: {', '.join(recording.name for recording in earlier.recordings)}. "
        f"Their {earlier.n_trials} trials were aligned to today's signal and train the decoder in "
        "every fold. Every accuracy and test in this report is of today's trials alone."
    )
    return [used, *earlier.notices]


def _signal(found: Found) -> list[Section]:
    trials = Section(
        "Where, in which band and when the cues differ",
        [
            difference_text(found.contrast.peak),
            "No decoder is involved here. The maps are t values of log power after a surface "
            "Laplacian, red where it is greater after a right cue. They show the largest "
            "difference of many, so chance alone reaches about 3. A decoder that combines "
            "electrodes can succeed where no single one stands out.",
        ],
        figures.contrast_maps(found.contrast),
    )
    if (effect := found.effect) is None:
        return [trials]
    weights = ", ".join(f"{name} {w:.0%}" for name, w in effect.stacking_weights.items())
    explained = (
        "The map is red where the decoder's sources are stronger with attention to the right. "
        f"With few trials, all three panels stay near the decoder's prior. "
        f"Stacking weights: {weights}."
    )
    return [
        Section("What the decoder found", [found.text, explained], figures.effect_panels(effect)),
        trials,
    ]


def report_page(calibration: Calibration, found: Findings, title: str, progress: Progress) -> str:
    decoders = _decoders(calibration, progress)
    progress("Drawing the report", 0.9)
    model, eyes = calibration.model, calibration.eyes
    shown_below = (peak_text(calibration), eye_text(eyes, model.verdict), model.sites.describe())
    notes = [n for n in found.notes if n not in (*shown_below, found.signal.text)]
    sections = [
        Section("What to do next", [found.advice, *notes]),
        *_signal(found.signal),
        Section("Spectrum and alpha peak", [shown_below[0]], figures.spectrum(calibration)),
        Section(
            "Alpha topography and the model's pattern",
            [
                "Attending right should raise alpha over the right back of the head and lower it "
                "over the left. A pattern at the front or at one electrode points to an artefact."
            ],
            figures.topographies(calibration),
        ),
        Section(
            "Index and PLV by cue",
            [
                shown_below[2],
                "Means and standard errors as they appear live; the window is shaded.",
            ],
            figures.time_courses(calibration),
        ),
        Section(
            "Accuracy against time and number of trials",
            ["Each trial is scored by a decoder fitted without it, in ten folds in time order."],
            figures.accuracies(calibration, found.curve),
        ),
        Section(
            "Decoders compared",
            ["The same folds for all. Choosing the best row afterwards would overstate it."],
            table=decoders,
        ),
        Section("Confusion matrix", table=_confusion(calibration.validation)),
        _left_out(calibration),
        Section(
            "Eye check",
            [shown_below[1]],
            figures.eye_courses(eyes, calibration.trials.right) if eyes else None,
        ),
        Section(
            "The model",
            [
                f"Window {model.window_s[0]:g}–{model.window_s[1]:g} s after the cue, "
                f"{len(model.channels)} channels. {rest_text(calibration)}",
                "Recordings: "
                + ", ".join(r["name"] for r in model.provenance.get("recordings", [])),
                *_earlier(calibration),
            ],
        ),
    ]
    return render_page(title, found.summary, sections)
