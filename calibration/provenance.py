"""Where a model came from."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from bci.recordings.recording import Recording

_PACKAGES = ("covert-bci", "numpy", "scipy", "scikit-learn", "mne")


def described(recording: Recording) -> dict[str, Any]:
    return {
        "name": recording.name,
        "sfreq": recording.sfreq,
        "duration_s": recording.duration_s,
        "n_cues": len(recording.cues),
        "samples_sha256": hashlib.sha256(np.ascontiguousarray(recording.data).data).hexdigest(),
    }


def provenance(recordings: Sequence[Recording], rest: Sequence[Recording]) -> dict[str, Any]:
    """File names without their folders, which may hold a participant's name."""
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {package: version(package) for package in _PACKAGES},
        "recordings": [described(recording) for recording in recordings],
        "rest": [described(recording) for recording in rest],
    }
