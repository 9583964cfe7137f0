"""`bci inspect`"""

from bci.cli._options import Json, Reading, Recording
from bci.cli._output import print_json, show


def command(
    recording: Recording,
    json: Json = False,
    *,
    options: Reading,
) -> None:
    """Show a recording's channels, sampling rate, markers, cues and signal quality.

    \b
    Examples:
      bci inspect recording.xdf
      bci inspect recording.bdf --events left=1,right=2
    """
    from bci.recordings.summary import summarize

    summary = summarize(recording, options)
    if json:
        print_json(summary)
    else:
        show(summary.text())
