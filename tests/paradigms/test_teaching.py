"""Graded feedback, the game and choice blocks in one real window, and the sums behind them."""

import json
import random
import time

import numpy as np
import pytest
from scipy import stats

from bci.core.markers.names import cue_of
from bci.decoding.checks import NOT_RECORDED
from bci.decoding.chooser import Chooser
from bci.simulation import Traits
from bci.simulation.mind import Mind
from bci.streams.lsl import pylsl
from bci.streams.outlets import text_outlet
from paradigms.plan.choices import expected_trials
from paradigms.plan.game import Game, goal_for
from paradigms.plan.instructions import block_summary, instructions
from paradigms.screen import lettering
from paradigms.settings.toml import changed, preset
from tests.paradigms.driver import Task, quick, read_table
from tests.paradigms.test_pictures import coloured, frozen_shot, shot_when

YELLOW, WARNING, PANEL = "#F0E442", "#A02000", "#D0D0D0"
MENU = ["Вода", "cue/left", "=1+1", "休息"]


@pytest.fixture(scope="module")
def process(xvfb, tmp_path_factory):
    ask = [{"question": "Which?", "options": MENU, "answer": "休息"}, {"question": "Cold?"}]
    times = {"question_s": 0.0, "options_s": 0.03, "per_option_s": 0.0, "result_s": 0.2}
    settings = quick(
        format=2,
        response={"timeout_s": 0.0},
        timing={"hold_s": (0.35, 0.35)},
        feedback={"wait_s": 30.0, "duration_s": 0.3},
        choices={"ask": ask, "confidence": 0.8, **times},
        text={"farewell": "谢谢" * 200, "dot": "\U0010fffd"},
        window={"size_px": (310, 200)},
    )
    with Task(settings, tmp_path_factory.mktemp("task"), xvfb) as running:
        running.ready()
        yield running


@pytest.fixture
def task(process):
    yield process
    process.send("abort")


@pytest.fixture
def decide(task):
    """Waits for the next cue, and sends a result that may depend on it."""
    outlet = text_outlet("bci-trials")
    assert outlet.wait_for_consumers(30)

    def send(result_for):
        cue, stamp = task.marker("cue/")
        side = cue.removeprefix("cue/")
        outlet.push_sample([json.dumps({"stamp": stamp, **result_for(side)})])
        return side

    return send


def window(shot):
    return shot[:200, :310]


def test_a_character_that_no_font_has_is_named(task):
    (warning,) = [text for text in task.events[0]["warnings"] if "font" in text]
    assert "U+10FFFD" in warning
    assert not lettering.font_warnings("Ναι, да, déjà\n100%")


def test_without_a_decoder_each_question_soon_ends_with_no_choice(task):
    task.start("choice")
    assert "No result came" in task.event("warning")["text"]
    choices = task.event("done")["choices"]
    assert [(c["choice"], c["n_trials"]) for c in choices] == [(None, 3), (None, 3)]


def test_a_simulated_participant_chooses_from_the_markers_alone(task, decide, tmp_path):
    (info,) = pylsl().resolve_byprop("name", "bci-choices", timeout=30)
    inlet = pylsl().StreamInlet(info, recover=False)
    inlet.open_stream(30)
    mind, first = Mind(Traits(seed=1)), len(task.markers)

    def attended(_):
        nonlocal first
        for text, stamp in task.markers[first:]:
            mind.hear(text, stamp)
        first = len(task.markers)
        return {"p_right": 0.9 if mind.attending.angle_deg == 0 else 0.1}

    task.start("choice", caution=True, sham=True, table=str(tmp_path / "b.tsv"))
    assert task.event("started")["total"] == 2
    task.marker("choice/sides")
    decide(lambda _: {"p_right": 0.99, "saccade": True})
    task.send("pause")
    task.event("paused")
    task.send("resume")
    for _ in range(2):
        while task.marker("choice/")[0].split("/")[1] != "end":
            if "sides" in task.markers[-1][0]:
                decide(attended)
        frozen_shot(task, lambda shot: coloured(window(shot), WARNING).sum() > 1000)
    choices, rows = task.event("done")["choices"], read_table(tmp_path / "b.tsv")
    assert choices == [json.loads(inlet.pull_sample(30)[0][0]) for _ in range(2)]
    assert [{"event": "choice", **choice} for choice in choices] == [
        event for event in task.events if event["event"] == "choice"
    ][-2:]
    menu, question = choices
    # The saccade is no evidence, and three trials at 0.9 are the fewest that reach 0.8. Each
    # weighs an option by 1.8 or 0.2; in the third, the wanted one has a side to itself.
    wanted, others = 0.89 / 4 * 1.8**3, 0.89 / 4 * (2 * 1.8 * 0.2 + 0.2**2) * 0.2
    expected = {"question": "Which?", "options": MENU, "choice": "休息", "expected": "休息"}
    assert menu == expected | {
        "confidence": pytest.approx(wanted / (wanted + others + 0.11)),
        "n_trials": 4,
        "duration_s": menu["duration_s"],
        "caution": True,
        "checks": NOT_RECORDED.model_dump(),
    }
    assert (question["expected"], question["choice"] in ("No", "Yes")) == (None, True)
    assert [row["feedback"] for row in rows] == ["n/a"] + ["sham"] * (3 + question["n_trials"])
    texts = [text for text, _ in task.markers]
    assert "choice/end/question=1/option=4/correct=1" in texts
    assert not any(cue_of(text, {}) for text in texts if text.startswith("choice"))
    assert info.type() == "JSON"


def answer_questions(task, decide, n_questions):
    """Attend to the side of option 1. Returns the last result's marker."""
    for _ in range(n_questions):
        while not (text := task.marker("choice/")[0]).startswith("choice/end"):
            if "sides" in text:
                p_right = 0.05 if "1" in text.split("/")[2] else 0.95
                decide(lambda _, p_right=p_right: {"p_right": p_right})
    return text


def test_a_doubt_that_comes_and_goes_within_a_question_marks_that_choice_alone(task, decide):
    task.start("choice")
    task.marker("choice/sides")
    task.send("doubt", holds=True)
    task.send("doubt", holds=False)
    decide(lambda _: {"p_right": 0.5})
    answer_questions(task, decide, 2)
    assert [choice["caution"] for choice in task.event("done")["choices"]] == [True, False]


def test_a_doubt_that_begins_in_the_second_question_spares_the_first(task, decide):
    task.start("choice")
    answer_questions(task, decide, 1)
    task.send("doubt", holds=True)
    answer_questions(task, decide, 1)
    assert [choice["caution"] for choice in task.event("done")["choices"]] == [False, True]


@pytest.mark.parametrize(
    "result", [{"usable": 0.0, "command": "right"}, {"usable": 0.3, "p_right": 0.99}]
)
def test_signal_that_can_give_no_command_gives_no_feedback(task, decide, result):
    task.start("choice")
    decide(lambda _: result)
    assert task.marker("feedback/")[0] == "feedback/none"
    task.send("abort")
    assert task.event("done")["choices"] == []


def test_an_aborted_question_gives_no_choice(task, decide):
    task.start("choice")
    decide(lambda _: {"p_right": 7})
    assert task.marker("feedback/")[0] == "feedback/none"
    task.send("abort")
    done = task.event("done")
    assert (done["aborted"], done["choices"]) == (True, [])


def test_calibration_gives_feedback_once_there_is_a_model_and_the_hold_stays_symmetric(
    task, decide, tmp_path
):
    n_events, n_markers, lateral = len(task.events), len(task.markers), []
    task.start("calibration", trials=5, table=str(tmp_path / "b.tsv"))
    decide(lambda _: {"p_right": None})
    task.marker("target/")
    task.press("Left")
    for command in (False, True):
        side = decide(
            lambda side, command=command: {
                "p_right": 0.99 if side == "right" else 0.01,
                "command": side if command else None,
            }
        )
        task.marker("target/")
        task.press("Left")
        expected = f"{side}/correct=1" if command else f"none/lean={side}"
        assert task.marker("feedback/")[0] == f"feedback/{expected}"
        half = slice(0, 120) if side == "left" else slice(190, 310)
        shot = frozen_shot(task, lambda s, half=half: coloured(s[105:125, half], YELLOW).any())
        lateral.append(coloured(shot[105:125, half], YELLOW).sum())
    assert lateral[1] > 1.5 * lateral[0]
    task.marker("cue/")
    shot = window(frozen_shot(task, lambda shot: not coloured(window(shot), "#202020").any()))
    assert coloured(shot[:90], YELLOW).any()
    assert (shot != shot[:, ::-1])[..., 1].sum() < 6
    task.send("abort")
    task.event("done")
    assert [row["feedback"] for row in read_table(tmp_path / "b.tsv")] == ["n/a", "real", "real"]
    assert sum(text.startswith("feedback/") for text, _ in task.markers[n_markers:]) == 2
    assert not [event for event in task.events[n_events:] if event["event"] == "warning"]


def test_a_small_window_has_several_pages_that_all_stay_inside_it(task):
    task.send("block", kind="online", trials=1)
    task.event("waiting")
    n_pages, page = 0, None
    while "started" not in [event["event"] for event in task.events[-2:]]:
        shot = window(task.screenshot())
        if page is None or (shot != page).any():
            if not coloured(shot, "#101010")[150:].any():
                continue
            page, n_pages = shot, n_pages + 1
            assert coloured(page[[0, -1]], "#808080").all()
            assert coloured(page[:, [0, -1]], "#808080").all()
            time.sleep(0.1)
            task.press("space")
    task.send("abort")
    task.event("done")
    assert n_pages > 1


def test_the_farewell_is_the_labs_own(task):
    task.send("farewell")
    assert shot_when(task, lambda shot: (window(shot)[..., 0] < 100).sum() > 5000).any()


def test_text_of_any_script_stays_within_its_box():
    rng = random.Random(0)
    for _ in range(30):
        text = "".join(rng.choices("Wi é\u0301жΩ水。の\t%{", k=rng.randint(0, 120)))
        box = (rng.uniform(150, 600), rng.uniform(60, 200))
        size = lettering.fitting_size(text, 24, box)
        height, width, _ = lettering.text_pixels(text, size, box[0], "#000000").shape
        margins = size / 2 + 4
        assert width <= box[0] + margins
        assert height <= box[1] + margins


def test_guessing_reaches_the_goal_at_most_one_time_in_ten():
    for n in range(4, 200):
        goal = goal_for(n)
        assert stats.binom.sf(goal - 1, n, 0.5) <= 0.1 < stats.binom.sf(goal - 2, n, 0.5)
    game = Game(28)
    for hit in [None] * 8 + [True, False] + [True] * 12:
        game.record(hit)
    assert (game.score, game.goal, game.won) == (13, goal_for(20), False)


@pytest.mark.parametrize("n_decoded", [1, 2, 3])
def test_a_model_that_comes_too_late_for_a_fair_goal_starts_no_game(n_decoded):
    game, settings = Game(28), preset()
    for hit in [None] * (28 - n_decoded) + [True] * n_decoded:
        game.record(hit)
    assert (game.goal, game.won) == (0, False)
    assert "Goal" not in block_summary(settings, None, None, (n_decoded, n_decoded), game)
    short = changed(settings, session={"online_trials": n_decoded})
    assert "star" in instructions(settings, "online", 0)
    assert "star" not in instructions(short, "online", 0)


@pytest.mark.parametrize(("n_options", "confidence"), [(2, 0.95), (6, 0.95), (32, 0.95), (4, 0.8)])
def test_the_expected_trials_are_those_of_a_person_at_74_percent(n_options, confidence):
    rng, d, counts = np.random.default_rng(0), stats.norm.ppf(0.74), []
    for wanted in rng.integers(n_options, size=400):
        chooser = Chooser(range(n_options), confidence)
        while not chooser.done:
            evidence = rng.normal(d if chooser.sides[wanted] == "right" else -d)
            chooser.update(1 / (1 + np.exp(-2 * d * evidence)))
        counts.append(chooser.n_trials)
    assert expected_trials(n_options, confidence) == pytest.approx(np.mean(counts), rel=0.15)
