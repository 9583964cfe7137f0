"""Values that a file can hold but no lab means: most are in the wrong unit.

They are refused before a session starts, not when a file is read, so old sessions still open.
"""

from collections.abc import Iterator

from paradigms.settings.schema import Settings

#: From a tablet in the hand to a projection across a room.
_LENGTHS_CM = {"width_cm": (10, 400), "distance_cm": (15, 400)}
#: No part of a trial lasts this long, and most values in milliseconds are above it.
_LONGEST_S = 100
_LONGEST_FLASH_S = 15
_TRIAL_TIMES = {
    "timing": ("fixation_s", "hold_s", "gap_s", "question_s"),
    "target": ("mask_s",),
    "response": ("timeout_s",),
    "feedback": ("duration_s", "wait_s"),
    "choices": ("question_s", "options_s", "per_option_s", "result_s"),
}


def implausible(settings: Settings) -> Iterator[str]:
    """A sentence for each such value."""
    for key, (low, high) in _LENGTHS_CM.items():
        if not low <= (length := getattr(settings.monitor, key)) <= high:
            yield (
                f"monitor.{key} = {length:g} is not plausible. Give centimetres, from {low} to "
                f"{high}, not {'metres' if length < low else 'millimetres or pixels'}."
            )
    too_long = {}
    for table, keys in _TRIAL_TIMES.items():
        for key in keys:
            value = getattr(getattr(settings, table), key)
            if (time_s := max(value) if isinstance(value, tuple) else value) >= _LONGEST_S:
                too_long[f"{table}.{key}"] = time_s
    if settings.target.kind != "bars" and settings.target.duration_s > _LONGEST_FLASH_S:
        too_long["target.duration_s"] = settings.target.duration_s
    for name, time_s in too_long.items():
        yield (
            f"{name} = {time_s:g} is not plausible within a trial. Give seconds: "
            f"{time_s:g} ms is {time_s / 1000:g}."
        )
    if 0 < (refresh_hz := settings.monitor.refresh_hz) < 20:
        yield (
            f"monitor.refresh_hz = {refresh_hz:g} is not plausible. Give it in Hz, such as "
            "60, or 0 to accept any rate."
        )
