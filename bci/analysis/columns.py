"""The tidy tables as a page shows them: with headers and names in words."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

#: A column that is not listed is shown under its own name.
_HEADERS = {
    "accuracy_by_phase_p_value": "p, accuracy by phase",
    "attended_accuracy": "Accuracy, attended",
    "beyond_eyes_p_value": "p, EEG given the eyes",
    "chance_bound": "95 % chance level",
    "chance_level": "95 % chance level",
    "change_percent": "Change (%)",
    "contralateral_p_value": "p, contra > ipsi",
    "decoded": "Decoding of",
    "difference_s": "Difference (s)",
    "end_s": "End (s)",
    "eyes_p_value": "p, eyes follow the cue",
    "false_alarm_rate": "False-alarm rate",
    "first": "First set",
    "first_onset_s": "First onset (s)",
    "gamma_change_percent": "Gamma change (%)",
    "gamma_hz": "Frequency (Hz)",
    "gaze_accuracy": "Accuracy, eyes alone",
    "gaze_controlled_accuracy": "Accuracy, eyes regressed out",
    "iaf_hz": "IAF (Hz)",
    "index_left_cue": "Index, left cue",
    "index_right_cue": "Index, right cue",
    "ipsilateral_p_value": "p, accuracy by ipsi phase",
    "ipsilateral_rt_p_value": "p, RT by ipsi phase",
    "median_split_accuracy": "Median-split accuracy",
    "n_locations": "Locations",
    "n_per_block": "Trials per location and block",
    "n_trials": "Trials",
    "p_fdr": "p (FDR)",
    "p_value": "p",
    "p_value_across_participants": "p (t-test across participants)",
    "plv_difference": "PLV, contra − ipsi",
    "residual_heog_uv": "Residual HEOG (µV)",
    "rt_by_phase_p_value": "p, RT by phase",
    "rt_index": "RT index",
    "rt_s": "RT (s)",
    "second": "Second set",
    "second_onset_s": "Second onset (s)",
    "slope_delta_basis": "Slope, delta basis",
    "standard_error_s": "Standard error (s)",
    "start_s": "Start (s)",
    "t": "t",
    "t_sum": "Cluster mass (sum of t)",
    "trials": "Trial type",
    "unattended_accuracy": "Accuracy, unattended",
    "validity_accuracy": "Validity effect, accuracy",
    "validity_rt_s": "Validity effect, RT (s)",
    "window_end_s": "Window end (s)",
    "window_start_s": "Window start (s)",
    "x_mm": "x (mm)",
    "y_mm": "y (mm)",
    "z_mm": "z (mm)",
}
_VALUES = {
    "measure": {"rt_index": "RT index", "detection_index": "Detection index"},
    "reference": {"recorded": "as recorded", "hjorth": "Hjorth Laplacian"},
    "decoded": {
        "attended": "attended stimulus",
        "unattended": "unattended stimulus",
        "gaze": "attended stimulus, from the eyes alone",
        "gaze_controlled": "attended stimulus, eyes regressed out",
    },
}


def as_rows(table: pd.DataFrame) -> list[Sequence[Any]]:
    """The header and the rows, without the columns that are empty."""
    table = table.dropna(axis=1, how="all").replace(_VALUES)
    header = [_HEADERS.get(name, name.replace("_", " ").capitalize()) for name in table]
    return [header, *table.to_dict("split")["data"]]
