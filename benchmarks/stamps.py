"""Clock repair on the OpenBCI GUI's real time stamps, against a line fitted offline."""

import numpy as np
import pyxdf

from tests.conditioning.senders import Run
from tests.support import SHARED

_SETTLED_S = 15


def main() -> None:
    for name in ("mild", "rough"):
        (stream,), _ = pyxdf.load_xdf(
            SHARED / "field" / f"openbci_gui_stamps_{name}.xdf",
            select_streams=[{"type": "EEG"}],
            dejitter_timestamps=False,
            synchronize_clocks=False,
        )
        stamps = stream["time_stamps"]
        numbers, run = np.arange(len(stamps)), Run(stamps)
        line = np.polyval(np.polyfit(numbers, stamps, 1), numbers)
        apart_ms = 1000 * np.abs(run.times[np.isfinite(run.values)] - line)[_SETTLED_S * 250 :]
        cells = " | ".join(f"{ms:.0f} ms" for ms in np.percentile(apart_ms, [50, 90, 100]))
        print(f"| {name} | {np.isnan(run.values).sum()} samples | {cells} |")


if __name__ == "__main__":
    main()
