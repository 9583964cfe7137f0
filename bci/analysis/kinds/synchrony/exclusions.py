"""The trials and the participants that Esparza-Iaizzo et al. (2023) leave out."""

import numpy as np
import pandas as pd
from scipy import stats

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.selection import MIN_TRIALS
from bci.analysis.study import Study, Unsupported
from bci.trials.table import without_titration

#: With fewer valid or invalid trials, even a large validity effect would mostly be missed.
_MIN_EACH = 20


def within_eog_limit(
    study: Study,
    eog: CleanedRuns,
    trials: pd.DataFrame,
    event: str,
    span_s: tuple[float, float],
    limit_uv: float,
) -> pd.DataFrame:
    """The trials in which no EOG channel is further than the limit from its median in the span."""
    if trials.empty:
        return trials
    epochs = eog.epochs(eog.rows(trials, event), span_s)
    over = np.abs(epochs - np.median(epochs, axis=1, keepdims=True)).max(axis=(1, 2)) > limit_uv
    count = f"{over.sum()} of {len(trials)} trials have EOG over {limit_uv:g} µV around the {event}"
    if over.any() and (~over).sum() < 2 * MIN_TRIALS:
        raise Unsupported(f"{count}. Check {', '.join(eog.channels)}, or raise --eog-limit.")
    if over.any():
        study.note(f"{count}, and are left out of the {event}-locked analysis.")
    return trials[~over]


def lacks_validity_effect(trials: pd.DataFrame) -> str | None:
    """What shows that valid cues did not help; None if they did, or if too few trials can tell.

    Accuracy gets Fisher's exact test, and correct reaction times the Mann-Whitney test, so that a
    speeded task without errors can pass. Both are one-tailed, with Bonferroni's correction.
    """
    trials = without_titration(trials[trials["correct"].notna()])
    valid, invalid = both = [trials[trials["valid"] == value] for value in (1, 0)]
    if min(len(valid), len(invalid)) < _MIN_EACH:
        return None
    counts = [[(rows["correct"] == value).sum() for value in (1, 0)] for rows in both]
    p_values = [stats.fisher_exact(counts, alternative="greater").pvalue]
    times_s = [rows["rt_s"][rows["correct"] == 1].dropna().round(4) for rows in both]
    if min(map(len, times_s)) >= MIN_TRIALS:
        p_values.append(stats.mannwhitneyu(*times_s, alternative="less").pvalue)
    p_value = min(len(p_values) * np.nanmin(p_values), 1)
    if p_value <= 0.05:
        return None
    return (
        "No validity effect is significant in accuracy or reaction time (Fisher's exact and "
        f"Mann–Whitney tests, Bonferroni-corrected p = {p_value:.2g}): "
        f"{100 * valid['correct'].mean():.0f} % correct after valid cues and "
        f"{100 * invalid['correct'].mean():.0f} % after invalid cues."
    )
