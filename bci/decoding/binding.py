"""Matches a stream's channels to a model's by name."""

from collections.abc import Sequence

from bci.conditioning.layout import Layout, first_few
from bci.core import limits
from bci.core.errors import InputError
from bci.features.setup import FeatureSetup


def require_decodable_rate(sfreq: float, name: str) -> None:
    if not limits.MIN_SFREQ <= sfreq <= limits.MAX_DECODED_SFREQ:
        raise InputError(
            f"{name!r} has a sampling rate of {sfreq:g} Hz, but decoding needs "
            f"{limits.MIN_SFREQ:g} to {limits.MAX_DECODED_SFREQ:g} Hz. Change the amplifier's "
            "rate or, if the declared one is incorrect, give the true one with --sfreq."
        )


def plain_setup(layout: Layout) -> FeatureSetup:
    """What can be shown of a stream before there is a model."""
    return FeatureSetup.plain(layout.eeg, [name for name in layout.names if name not in layout.eeg])


def needed_channels(setup: FeatureSetup, bad: Sequence[str]) -> list[str]:
    without = {name.casefold() for name in bad}
    return [name for name in setup.eeg if name.casefold() not in without]


def columns_for(setup: FeatureSetup, layout: Layout, bad: Sequence[str], name: str) -> list[int]:
    """The layout's column for each channel of the setup; -1 for absent EOG or bad channels."""
    if missing := layout.lacks(needed_channels(setup, bad)):
        repeated = f" ({', '.join(layout.repeated)} on several columns)" if layout.repeated else ""
        few = len(missing) <= len(setup.eeg) // 5
        go_without = f"go without them with --bad {','.join(missing)}, " if few else ""
        raise InputError(
            f"The model needs channels that {name!r} lacks: {first_few(missing)}. It has: "
            f"{first_few(layout.names)}{repeated}. Name its channels in order with --channels, "
            f"{go_without}or calibrate with this cap."
        )
    columns = {name.casefold(): column for column, name in enumerate(layout.names)}
    return [columns.get(name.casefold(), -1) for name in setup.channels]
