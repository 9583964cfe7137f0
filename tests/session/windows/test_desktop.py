"""Sessions under a window manager with two monitors, worked by real clicks and keys alone."""

import csv
import json
import re
import threading
import time

import pylsl

from bci.display.setup.content import Entries, Review, common_caps
from bci.display.setup.form import TITLE, Form
from bci.display.view import StepView, View
from bci.display.window import REACTION_S
from bci.session.protocol import Protocol
from bci.session.record.folder import Folder
from bci.session.setup.review import LAST_ENTRIES
from paradigms.settings.toml import changed, load_settings, settings_text
from tests.desktop import MONITORS
from tests.display.drawing import application, opened
from tests.session.driver import (
    GREEN,
    Running,
    centre,
    journal,
    outcomes,
    quick_settings,
    session_with_model,
    simulate,
)
from tests.support import wait_until

N_TRIALS = 4
KEYS = {"ccw": "Left", "cw": "Right"}


class Operator:
    """Clicks in one window. A twin of it, in this process, tells where each widget is."""

    def __init__(self, desktop, window, twin):
        self.desktop, self.window, self.twin = desktop, window, twin

    def click(self, widget):
        """Near its left end, where a check box has its box."""
        x, y = centre(self.twin, widget)
        self.desktop.click(x - widget.width() // 2 + 10, y, self.window)

    def write(self, line, text):
        self.click(line)
        self.desktop.press("ctrl+a")
        self.desktop.type(text)

    def choose(self, choices, row):
        """An open list holds the pointer: a click before it has closed would be lost."""
        self.click(choices)
        wait_until(lambda: self.sees_list(choices))
        self.desktop.press("Home", *["Down"] * row, "Return")
        wait_until(lambda: not self.sees_list(choices))

    def sees_list(self, choices):
        """The list is a window of its own, as wide as its field."""
        search = ("search", "--onlyvisible", "--class", "covert-bci", "getwindowgeometry", "%@")
        return f" {choices.width()}x" in self.desktop.run("xdotool", *search, check=False)

    def sees_green(self, button):
        # Beside the caption, and without using up the processor.
        time.sleep(0.1)
        left, top = self.desktop.geometry(self.window)[:2]
        x, y = centre(self.twin, button)
        pixel = self.desktop.screenshot().getpixel((left + x - button.width() // 2 + 6, top + y))
        return pixel == tuple(bytes.fromhex(GREEN[1:]))

    def go_on(self, button):
        wait_until(lambda: self.sees_green(button))
        self.click(button)


def at_the_form(desktop):
    application()
    window, twin = desktop.window(TITLE), Form(Entries())
    twin.show_review(Review(Entries()))
    twin.resize(*desktop.geometry(window)[2:])
    twin.show()
    application().processEvents()
    twin.hide()
    return Operator(desktop, window, twin)


def describe_the_screen(operator):
    form = operator.twin
    operator.choose(form.stimulus_screen, 1)
    operator.click(form.full_screen)
    operator.write(form.width_cm, "34.4")
    operator.write(form.distance_cm, "50")


def answer_block(desktop, kind, interfere):
    """Press a key for each target, every third one wrong. Gives the answers by target's time."""
    found = wait_until(lambda: pylsl.resolve_byprop("name", "bci-markers", timeout=1))
    inlet, pressed, started = pylsl.StreamInlet(found[0]), {}, False
    inlet.open_stream(10)
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        sample, stamp = inlet.pull_sample(0.5)
        marker = sample[0] if sample else ""
        started |= marker == f"block/{kind}/start"
        if not started:
            desktop.press("space")
        elif marker == f"block/{kind}/end":
            return pressed
        elif marker.startswith("cue/") and len(pressed) == 1:
            interfere()
        elif target := re.match(r"target/.*answer=(\w+)", marker):
            wrong = next(answer for answer in KEYS if answer != target[1])
            pressed[stamp] = wrong if len(pressed) % 3 == 2 else target[1]
            desktop.press(KEYS[pressed[stamp]])
    raise AssertionError(f"The {kind} block did not end")


def test_from_the_empty_form_to_the_report_no_answer_is_lost(processes, desktop, tmp_path, guesser):
    out = tmp_path / "out"
    model = session_with_model(out, "P01", guesser[1])
    simulate(processes, "--fault=no-labels")
    blocks = {f"{kind}_blocks": 1 for kind in ("practice", "online")}
    trials = {f"{kind}_trials": N_TRIALS for kind in ("practice", "online")}
    config = quick_settings(tmp_path, **blocks, **trials)
    settings = changed(
        load_settings(config),
        response={"buttons": False, "mouse": False, "timeout_s": 3.0},
        window={"miniature": False},
    )
    config.write_text(settings_text(settings), encoding="utf-8")
    session = Running(processes, desktop.display, "session", "--config", config, "--out", out)

    operator = at_the_form(desktop)
    form = operator.twin
    operator.write(form.participant, "P01")
    describe_the_screen(operator)
    operator.click(form.picture)
    assert wait_until(lambda: desktop.geometry(desktop.window("covert-bci task")) == MONITORS[1])
    desktop.close(desktop.window("covert-bci task"))
    wait_until(lambda: len(desktop.windows()) == 1)
    operator.choose(form.start_from, 2)
    assert not operator.sees_green(form.start)
    sites, head = common_caps()["OpenBCI Cyton, Ultracortex"], form.channels.head
    for site in sites:
        point = head.mapTo(form, head.point_of(site).toPoint())
        desktop.click(point.x(), point.y(), operator.window)
    wait_until(lambda: operator.sees_green(form.start))
    operator.click(form.start)

    session.told("Recording 'amp'")
    console = desktop.window("console")
    with opened(
        View(steps=(StepView("", "next"),), takes_notes=True), desktop.geometry(console)[2:]
    ) as twin:
        operator, start = Operator(desktop, console, twin), twin.sidebar.buttons["start"]
        operator.go_on(start)
        pressed = {}
        for n_done, kind in enumerate(("practice", "online"), start=1):
            wait_until(lambda n=n_done: len(outcomes(out / "P01/session-02")) == n)
            time.sleep(REACTION_S)
            operator.go_on(start)
            session.told("has started")
            assert desktop.geometry(desktop.window("covert-bci task")) == MONITORS[1]
            pressed |= answer_block(desktop, kind, lambda: operator.click(twin.status.title))
        session.told("The report is")
    # Until the console has heard of the end, closing it only brings up a question.
    while console in desktop.windows():
        time.sleep(0.3)
        desktop.run("wmctrl", "-i", "-c", console, check=False)
    session.end()

    folder = out / "P01/session-02"
    assert (folder / "report.html").is_file()
    assert (folder / "model-given.json").read_bytes() == model.read_bytes()
    assert Folder(folder).facts.amplifier.options.channels == sites
    assert load_settings(folder / "settings.toml") == changed(
        settings,
        window={"screen": 1, "full_screen": True},
        monitor={"width_cm": 34.4, "distance_cm": 50.0},
    )
    tables = sorted(folder.glob("*.tsv"))
    assert len(tables) == 2
    for table in tables:
        rows = csv.DictReader(table.read_text(encoding="utf-8").splitlines(), delimiter="\t")
        scored = [row for row in rows if row["repeated"] == "0"]
        assert len(scored) == N_TRIALS
        for row in scored:
            shown_at = float(row["target_stamp"])
            (given,) = (answer for at, answer in pressed.items() if abs(at - shown_at) < 0.05)
            assert (row["response"], row["correct"]) == (given, str(int(given == row["answer"])))
        assert {row["correct"] for row in scored} == {"0", "1"}


def test_no_entry_is_lost_when_the_form_or_the_window_manager_stalls(
    processes, desktop, tmp_path, monkeypatch
):
    simulate(processes)
    out = tmp_path / "out"
    session = Running(
        processes, desktop.display, "session", "--config", quick_settings(tmp_path), "--out", out
    )
    operator, form = at_the_form(desktop), session.child("bci.display.setup")
    run, stalls = desktop.run, []

    def run_on_a_busy_machine(*command, **options):
        """The window manager stalls at each click, and the form as its list is to close."""
        for word, process in (("click", desktop.manager), ("Return", form)):
            if word in command:
                if process is form:
                    time.sleep(0.5)
                process.suspend()
                stalls.append(threading.Timer(0.4, process.resume))
                stalls[-1].start()
        return run(*command, **options)

    with monkeypatch.context() as patch:
        patch.setattr(desktop, "run", run_on_a_busy_machine)
        operator.write(operator.twin.participant, "P01")
        describe_the_screen(operator)
    for stall in stalls:
        stall.join()
    operator.go_on(operator.twin.start)
    session.told("Recording 'amp'")
    entries = json.loads((out / LAST_ENTRIES).read_text(encoding="utf-8"))
    typed = {"screen": 1, "full_screen": True, "width_cm": "34.4", "distance_cm": "50"}
    assert {key: entries[key] for key in typed} == typed


def test_unnamed_channels_are_named_in_the_form_and_a_resumed_window_may_move(
    processes, desktop, tmp_path
):
    simulate(processes, "--cap=muse", "--fault=no-labels")
    config = quick_settings(tmp_path, calibration_blocks=1, online_blocks=1)
    began = changed(load_settings(config), window={"screen": 1, "full_screen": True})
    folder = Folder.create(tmp_path, "P01", Protocol(began)).path
    arguments = ("--participant=P01", "--stream=amp", "--config", config, "--out", tmp_path)
    session = Running(processes, desktop.display, "session", *arguments)
    session.told("Resuming")
    session.told("No model can be fitted")
    operator = at_the_form(desktop)
    operator.choose(operator.twin.channels.caps, 1 + list(common_caps()).index("Muse"))
    operator.go_on(operator.twin.start)
    session.told("no posterior electrode on either side")
    session.told("Recording 'amp'")
    session.process.terminate()
    session.end(status=1)
    assert load_settings(folder / "settings.toml") == began
    assert load_settings(Folder(folder).settings) == load_settings(config)
    told = " ".join(entry.get("told", "") for entry in journal(folder))
    assert "(screen = 0, full_screen = false): see settings-2.toml" in told
