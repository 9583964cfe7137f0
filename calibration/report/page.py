"""The calibration report as one HTML page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci.decoding.scoring import percent
from bci.reports.pages import Section, render_page
from calibration.learners import LEARNERS
from calibration.report import figures
from calibration.report.findings import Findings, check_notes, eye_text, peak_text, rest_text
from calibration.report.found import Found, difference_text
from calibration.training import Calibration, Progress
from calibration.validation import CrossValidation, Validation

_METHODS = {
    "default": "Bayesian source model, tangent space and PLV",
    "index": "Lateralization index against its median",
    "lda": "Shrinkage LDA of log power",
    "mdm": "Riemannian minimum distance to the mean",
    "plv-svm": "Support vector machine on the PLV",
}


def _decoders(calibration: Calibration, progress: Progress) -> list[Sequence[Any]]:
    trials, rows = calibration.trials, []
    for number, (name, kind) in enumerate(LEARNERS.items()):
        progress("Comparing decoders", 0.75 + 0.03 * number)
        method = _METHODS.get(name, "")
        if name == calibration.model.decoder:
            name, result = f"{name} (this model)", calibration.validation
        elif name == "plv-svm" and not trials.setup.sites.frontal:
            continue
        else:
            scores = CrossValidation(kind, trials, calibration.earlier.trials).scores()
            result = Validation(trials.right, scores[:, 0], np.nan)
        rows.append(
            [name, method, percent(result.accuracy), " to ".join(map(percent, result.interval))]
        )
    return [["Decoder", "Method", "Cross-validated accuracy", "95 % CI"], *rows]


def _confusion(validation: Validation) -> list[Sequence[Any]]:
    predicted = validation.scores > 0
    rows = [
        [f"{name.capitalize()} cue", int(np.sum(~predicted & cued)), int(np.sum(predicted & cued))]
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
        return Section("Rejected trials and channels", ["No trial or channel was rejected."])
    return Section("Rejected trials and channels", table=[["Left out", "Reason"], *rows])


def _earlier(calibration: Calibration) -> list[str]:
    earlier = calibration.earlier
    if not earlier.trials:
        return earlier.notices
    used = (
        f"Earlier recordings: {', '.join(recording.name for recording in earlier.recordings)}. "
        f"Their {earlier.n_trials} trials were aligned to today's signal by re-centring the "
        "covariance, and train the decoder in every fold. All accuracies and tests in this report "
        "use only today's trials."
    )
    return [used, *earlier.notices]


def _signal(found: Found) -> list[Section]:
    trials = Section(
        "Power difference between left and right cues",
        [
            difference_text(found.contrast.peak),
            "This analysis is independent of the decoder. The maps show t values of log power "
            "after a surface Laplacian, red where power is higher after right cues. They show the "
            "largest of many differences (dashed box), so |t| of about 3 is expected by chance. A "
            "decoder that combines electrodes can succeed even if no single one is significant.",
        ],
        figures.contrast_maps(found.contrast),
    )
    if (effect := found.effect) is None:
        return [trials]
    weights = "; ".join(f"{name}: {percent(w)}" for name, w in effect.stacking_weights.items())
    explained = (
        "The map is red where the decoder's sources have more power with attention to the right. "
        "The bars are its weights for each frequency band and time bin. They describe the model "
        "and are not a test: with few trials, they stay near its prior (posterior alpha). The "
        f"decoder is a weighted sum of base classifiers, with these stacking weights. {weights}."
    )
    return [
        Section("What the decoder uses", [found.text, explained], figures.effect_panels(effect)),
        trials,
    ]


def report_page(calibration: Calibration, found: Findings, title: str, progress: Progress) -> str:
    decoders = _decoders(calibration, progress)
    progress("Drawing the report", 0.9)
    model, judgement = calibration.model, calibration.judgement
    shown_below = (peak_text(calibration), eye_text(judgement), model.sites.describe())
    elsewhere = (*shown_below, found.signal.text, *check_notes(judgement))
    notes, eyes = [n for n in found.notes if n not in elsewhere], judgement.confounds.eyes
    sections = [
        Section("What to do next", [found.advice, *notes]),
        *_signal(found.signal),
        Section(
            "Power spectrum and individual alpha frequency",
            [shown_below[0]],
            figures.spectrum(calibration),
        ),
        Section(
            "Alpha topography",
            [
                "The maps show mean alpha power, its difference between the cues, and its "
                "correlation with the decoder's output over trials. Attention to the right should "
                "raise alpha over right posterior sites and lower it over left ones. A frontal or "
                "single-electrode pattern suggests an artifact."
            ],
            figures.topographies(calibration),
        ),
        Section(
            "Lateralization index and phase-locking value (PLV)",
            [
                shown_below[2],
                "The index is (right − left) / mean of the alpha amplitude, and should be higher "
                "after right cues. Curves are means ± 1 standard error, from the causal filters "
                "of live decoding. The decoding window is shaded.",
            ],
            figures.time_courses(calibration),
        ),
        Section(
            "Accuracy by time and by number of trials",
            [
                "Accuracy is from 10-fold cross-validation with folds of consecutive trials, and "
                "has a Wilson confidence interval. The permutation test shuffles the cues only "
                "among neighbouring trials, so that slow drift is not mistaken for attention; if "
                "the order is predictable, only among those after the same cues. The "
                "model decodes above chance if p is at most the significance level and the "
                "confidence interval lies above 50 %.",
                "Left: accuracy with the signal up to each time. Right: the learning curve. Its "
                "accuracy is estimated from the held-out decoder outputs as Φ(mean / SD), which "
                "is less noisy than counting correct trials. A curve that still rises means that "
                "more trials should help.",
            ],
            figures.accuracies(calibration, found.curve),
        ),
        Section(
            "Decoders compared",
            [
                "All decoders use the same folds. Choosing the best one from this table would "
                "overestimate its accuracy."
            ],
            table=decoders,
        ),
        Section("Confusion matrix", table=_confusion(calibration.validation)),
        _left_out(calibration),
        Section(
            "Check for eye movements",
            [shown_below[1]],
            figures.eye_courses(eyes) if eyes else None,
        ),
        Section(
            "The model",
            [
                f"The decoding window is {model.window_s[0]:g}–{model.window_s[1]:g} s after the "
                f"cue, and {len(model.channels)} channels are used. {rest_text(calibration)}",
                "Recordings: "
                + ", ".join(r["name"] for r in model.provenance.get("recordings", [])),
                *_earlier(calibration),
            ],
        ),
    ]
    return render_page(title, found.summary, sections, model.checks)
