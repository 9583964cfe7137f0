"""Who a simulated participant is, and which effects are planted in them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bci.core.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Traits:
    """A person. What is None here, and their anatomy, follows from `seed`."""

    seed: int = 0
    #: Any day but 0 has the same head with a shifted cap and other gains. Each has its own noise.
    day: int = 0
    iaf_hz: float | None = None
    #: The standing bias: the natural logarithm of right over left alpha amplitude.
    bias: float | None = None
    #: Draw the effect's place, band, time course, balance and size from `seed`: see `Profile`.
    varied: bool = False

    #: How much attention changes alpha: 0 not at all, 1 as in a typical person.
    strength: float = 1.0
    #: The share of cues that the person fails to follow.
    lapse_share: float = 0.1
    #: From the cue until alpha begins to change, unless the trial's `condition` has its own.
    onset_s: float = 0.3
    condition_onsets_s: Mapping[str, float] = field(default_factory=dict)
    #: Each trial's onset and reaction time share a delay, uniform within plus or minus this.
    onset_spread_s: float = 0.0
    #: Attention ends with the answer or the trial, and at the latest this long after the cue.
    hold_s: float = 5.0

    #: Coherence of the frontal source with the parietal alpha opposite the attended side.
    coupling: float = 0.0

    #: The share of trials on which the eyes move toward the cue, and how far.
    eye_share: float = 0.0
    eye_deg: float = 5.0
    blinks_per_min: float = 8.0
    muscle_per_min: float = 1.5
    line_uv: float = 2.0
    line_hz: float = 50.0

    #: The size of the scalp pattern that tells an attended `cw` stimulus from a `ccw` one.
    code_uv: float = 2.0
    #: Adds a rhythm at the gamma source, whose phase the next two follow.
    rhythm_hz: float | None = None
    #: The code is scaled by 1 + phase_depth × cos(phase).
    phase_depth: float = 0.0
    #: The reaction time falls by phase_rt_s × cos(phase at the target).
    phase_rt_s: float = 0.0

    #: Targets away from attention are this much slower, and harder by this logarithm of `ease`.
    validity_rt_s: float = 0.04
    validity_gain: float = 0.3
    #: The same advantages for each unit of the alpha index toward the target, just before it.
    index_rt_s: float = 0.0
    index_gain: float = 0.0

    def __post_init__(self) -> None:
        ranges = {
            "seed": (0, 2**63),
            "day": (0, 2**63),
            "iaf_hz": (6, 15),
            "bias": (-2, 2),
            "strength": (0, 10),
            "lapse_share": (0, 1),
            "onset_s": (0, 5),
            "onset_spread_s": (0, 1),
            "hold_s": (0.1, 3600),
            "coupling": (0, 1),
            "eye_share": (0, 1),
            "eye_deg": (0, 45),
            "blinks_per_min": (0, 120),
            "muscle_per_min": (0, 120),
            "line_uv": (0, 10_000),
            "line_hz": (1, 1000),
            "code_uv": (0, 100),
            "rhythm_hz": (2, 45),
            "phase_depth": (0, 1),
        }
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"The {name} cannot be {value}. Give {low} to {high}.")
        if self.rhythm_hz is None and (self.phase_depth or self.phase_rt_s):
            raise InputError("A phase effect needs a rhythm. Give rhythm_hz too.")
