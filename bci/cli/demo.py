"""`bci demo`."""

from collections.abc import Sequence
from typing import Annotated, Any

from bci.cli import _options as shared
from bci.cli._help import flag, option
from bci.cli._output import say
from bci.cli._session_output import print_result
from bci.core.errors import InputError

_MENU: dict[str, Any] = {
    "question": "Which is a fruit?",
    "options": ("Bread", "Apple", "Cheese", "Tea"),
    "answer": "Apple",
}
_SETTINGS: dict[str, dict[str, Any]] = {
    "session": {
        "auto_advance": True,
        "coadaptive": False,
        "build_on_earlier": False,
        "rest_s": 0.0,
        "baseline_s": 0.0,
        "practice_blocks": 0,
        "titration_blocks": 0,
        "calibration_blocks": 1,
        "calibration_trials": 60,
        "online_blocks": 1,
        "online_trials": 20,
    },
    "choices": {
        "ask": (_MENU,),
        "confidence": 0.9,
        "question_s": 1.5,
        "options_s": 0.6,
        "per_option_s": 0.1,
    },
    "decoder": {"window_s": (0.5, 2.0)},
    "timing": {"fixation_s": (0.6, 0.8), "hold_s": (2.05, 2.15), "gap_s": 0.3},
    "feedback": {"continuous": True, "max_repeats": 0.1, "duration_s": 0.6},
    # A small monitor, so that the stimuli are large in the miniature.
    "monitor": {"width_cm": 24.0},
}


def command(
    headless: Annotated[
        bool, flag("--headless", "Open no windows, and run faster than real time.")
    ] = False,
    out: shared.Out = shared.DEFAULT_OUT,
    seed: Annotated[
        int,
        option(
            "N",
            "The random seed, which sets the simulated participant and the trial order.",
            min=0,
            max=2**63 - 1,
        ),
    ] = 1,
    as_json: shared.Json = False,
) -> None:
    """Run a short session with a simulated participant. No amplifier is needed.

    After 60 calibration trials, the participant does 20 online trials with feedback and chooses
    from a menu. The recordings, the model and a report are saved.

    \b
    Examples:
      bci demo
      bci demo --headless --out demo-data
    """
    from bci.cli._session_checks import protocol_of
    from bci.display.screens import require_screen
    from bci.session.demo import Demo, side_by_side
    from bci.session.demo_menu import Menu
    from bci.session.steps import Amplifier, Step
    from paradigms.plan.markers import block_markers
    from paradigms.settings.toml import changed, preset

    settings = changed(changed(preset(), **_SETTINGS), session={"seed": seed})
    console = None
    if not headless:
        try:
            console, stimulus = side_by_side(require_screen())
        except InputError as error:
            say(f"{error} The demo runs headless instead.")
        else:
            place = {"position_px": stimulus[:2], "size_px": stimulus[2:]}
            settings = changed(settings, window={"full_screen": False, "miniature": True} | place)

    def script(step: Step) -> Sequence[tuple[float, str]]:
        return block_markers(settings, step.kind, step.number, seed)

    demo = Demo(protocol_of(settings, Amplifier()), script, out, say)
    result = (
        demo.with_windows(console)
        if console
        else demo.headless(Menu(**_MENU, confidence=settings.choices.confidence))
    )
    if result:
        print_result(result, as_json)
