"""`bci demo`."""

from typing import Annotated

from bci.cli import _options as shared
from bci.cli._help import flag, option
from bci.cli._output import say
from bci.cli._session_output import print_result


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
    from bci.session.demo.run import run_demo

    if result := run_demo(out, seed, say, headless=headless):
        print_result(result, as_json)
