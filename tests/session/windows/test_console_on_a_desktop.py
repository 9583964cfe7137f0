"""The console under a window manager, worked by real clicks and keys."""

import json
import time

from bci.display import theme
from bci.display.view import StepView, View
from tests.display.drawing import distance, opened
from tests.session.driver import (
    ALERT,
    GREEN,
    Running,
    centre,
    journal,
    outcomes,
    quick_settings,
    recordings,
    simulate,
    streams,
)
from tests.support import wait_until

NOTE = "<b>Cap</b> & gel"


def test_note_signal_check_and_redo_reach_the_record_and_a_click_leaves_the_keyboard(
    processes, desktop, tmp_path
):
    simulate(processes)
    config = quick_settings(tmp_path, titration_blocks=1, titration_trials=4)
    text = config.read_text(encoding="utf-8").replace("buttons = true", "buttons = false")
    config.write_text(text, encoding="utf-8")
    arguments = ("--participant=P01", "--config", config, "--out", tmp_path, "--stream=amp")
    session = Running(processes, desktop.display, "session", *arguments)
    folder, console = tmp_path / "P01" / "session-01", desktop.window("covert-bci console")
    left, top, *size = desktop.geometry(console)
    assert left + size[0] <= 1366 and top + size[1] <= 768
    with opened(View(steps=(StepView("", "next"),), takes_notes=True), size) as twin:
        widgets = twin.sidebar.buttons | {"note": twin.note.text, "plot": twin.dashboard.spectrum}
        places = {name: centre(twin, widget) for name, widget in widgets.items()}

    def colour_is(name, colour):
        x, y = places[name]
        time.sleep(0.1)
        return distance(desktop.screenshot().getpixel((left + x, top + y - 11)), colour) == 0

    def click(name):
        # The console takes two presses of one button within 0.4 s for a double click.
        time.sleep(0.45)
        desktop.click(*places[name], console)

    def run_block():
        wait_until(lambda: colour_is("start", GREEN))
        click("start")
        session.told("Titration has started")
        task = desktop.window("covert-bci task")
        wait_until(lambda: colour_is("start", GREEN) and desktop.active() == task)
        for name in ("plot", "note", "start"):
            click(name)
            time.sleep(0.2)
            assert desktop.active() == task
        return session.told("Titration is done")

    # The channels' names get their colours once there are two seconds of EEG.
    wait_until(lambda: (distance(session.screenshot(320)[:768, 230:], theme.LEFT) < 40).any())
    click("note")
    desktop.type(NOTE)
    desktop.press("Return")
    wait_until(lambda: colour_is("start", GREEN))
    click("start")
    session.told("Signal check is done. Median amplitude")
    result = run_block()
    assert "Threshold: " in result and "100 % of the trials had no response" in result
    wait_until(lambda: (distance(session.screenshot()[:400], theme.BAD) < 40).any())
    assert session.shows(ALERT)
    wait_until(lambda: not colour_is("redo", theme.CARD))
    click("redo")
    time.sleep(0.3)
    desktop.click(places["redo"][0], places["redo"][1] + 28, console)
    session.told("Titration will be run again")
    run_block()
    session.told("The report is")
    click("end")
    session.end()

    assert outcomes(folder) == [("signal-1", "done"), *[("titration-1", "done")] * 2]
    assert len(list(folder.glob("*_titration-1.tsv"))) == 2
    assert [entry["note"] for entry in journal(folder) if "note" in entry] == [NOTE]
    recorded = streams(recordings(folder)[0])
    _, note, check = (json.loads(text) for (text,) in recorded["bci-control"]["time_series"])
    assert note == {"note": NOTE}
    eeg_stamps = recorded["amp"]["time_stamps"]
    assert eeg_stamps[0] + 2 < recorded["bci-control"]["time_stamps"][1] < eeg_stamps[-1] + 0.5
    (signal,) = [
        e["outcome"]["signal"] for e in journal(folder) if e.get("outcome", {}).get("signal")
    ]
    assert check == {"signal_check": signal}
    last = recorded["amp"]["time_series"][-500:].std(axis=0)
    page = (folder / "report.html").read_text(encoding="utf-8")
    for channel, sd_uv in zip(signal["channels"], last, strict=True):
        assert sd_uv / 5 < channel["amplitude_uv"] < sd_uv * 5
        assert f"<td>{channel['name']}</td><td>{channel['amplitude_uv']:.3g}</td>" in page
    assert "&lt;b&gt;Cap&lt;/b&gt; &amp; gel" in page and "Titration (redone later)" in page
