"""The checks of `bci doctor`, each run in a process of its own, since a bad driver can crash it.

Screen and sound are opened by the task's own code, so they are judged as a session would be.
"""

import sys
from pathlib import Path

from bci.core.errors import InputError
from bci.core.jsontext import to_json
from bci.core.waiting import wait_until
from bci.doctor.checks import Check, check_disk, check_lsl
from paradigms.settings.schema import Settings
from paradigms.settings.toml import load_settings, preset

_SOUND_WAIT_S = 5.0


def _screen(settings: Settings) -> list[Check]:
    from paradigms.screen.window import Screen

    try:
        screen = Screen(settings)
    except InputError as error:
        remedy = "Sessions need a screen with OpenGL; calibrate, run and replay do not."
        return [
            Check("screen", "warning", str(error), remedy),
            Check(
                "refresh rate",
                "warning",
                "It was not measured.",
                "Solve the screen's problem first.",
            ),
        ]
    refresh, (width, height) = screen.measure_refresh(), screen.window.size
    screen.close()
    rate = f"{refresh.hz:.2f} Hz." if refresh.hz else ("No steady refresh rate was measured.")
    advice = " ".join(refresh.warnings) or None
    return [
        Check("screen", "ok", f"The stimulus window opens, with {width} × {height} pixels."),
        Check("refresh rate", "warning" if advice else "ok", rate, advice),
    ]


def _sound(settings: Settings) -> list[Check]:
    from paradigms.screen.sound import Speaker

    try:
        speaker = Speaker(settings.cue.sound_device)
    except InputError as error:
        return [Check("sound", "warning", str(error), "Only tasks with tones need sound.")]
    speaker.play(440, 0.05, volume=0)
    wait_until(lambda: speaker.onset is not None, _SOUND_WAIT_S)
    speaker.close()
    if speaker.onset is None:
        remedy = "Close programs that hold the device, or name another in cue.sound_device."
        return [Check("sound", "warning", "The output device opens, but plays no sound.", remedy)]
    return [Check("sound", "ok", "The output device opens and plays a silent test tone.")]


def _checks(probe: str, argument: str) -> list[Check]:
    if probe == "liblsl":
        return check_lsl()
    if probe == "disk":
        return check_disk(Path(argument))
    settings = load_settings(Path(argument)) if argument else preset()
    return _screen(settings) if probe == "screen" else _sound(settings)


if __name__ == "__main__":
    # On a line of its own, after whatever the libraries have printed.
    print(f"\n{to_json(_checks(*sys.argv[1:]))}", flush=True)
