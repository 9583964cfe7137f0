"""A session's report, from journals with planted results."""

import html
import re

from bci.session.record.folder import Folder
from bci.session.report import write_report
from tests.session.driver import plan_of
from tests.session.planted import Planted, choice, trials_with, undecoded

WARNING = "may be no better than a guess"


def page_of(session):
    folder = Folder(session.path)
    return write_report(folder, plan_of(folder)).read_text("utf-8")


def lead(page):
    return html.unescape(re.search(r'class="lead">(.*?)</p>', page)[1])


def table(page, title):
    """The rows of the section with this title, each by the table's header."""
    section = page.split(f"<h2>{title}</h2>")[1].split("<h2>")[0]
    header, *rows = (
        [html.unescape(cell) for cell in re.findall(r"<t[hd]>(.*?)</t[hd]>", row)]
        for row in re.findall(r"<tr>(.*?)</tr>", section)
    )
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_choices_are_scored_where_the_answer_is_known_and_warned_of_where_in_doubt(tmp_path):
    choices = [
        choice("yes", "yes"),
        choice("yes", "no", caution=True),
        choice(None, "no", caution=True),
        choice("<b>water", question="<i>Need?", options=["<b>water", "rest"], confidence=0.9999),
    ]
    page = page_of(Planted(tmp_path, "P01", 1).block("choice", [], choices=choices))
    rows = table(page, "Choice block")
    assert [row["Known answer"] for row in rows] == ["yes", "no", "no", "–"]
    assert [row["Score"] for row in rows] == ["correct", "incorrect", "–", "–"]
    assert [WARNING in row["Choice"] for row in rows] == [False, True, False, False]
    assert [row["Confidence"] for row in rows] == ["96 %", "96 %", "–", "99 %"]
    assert (rows[3]["Question"], rows[3]["Choice"]) == ("<i>Need?", "“<b>water”")
    assert "<b>" not in page and "<i>" not in page
    for words in ("3 of 4 questions", "1 of 2 choices were correct", f"1 of the choices {WARNING}"):
        assert words in lead(page)


def test_the_learning_curve_is_of_the_trials_that_gave_feedback(tmp_path):
    session = Planted(tmp_path, "P01", 1)
    session.block("calibration", undecoded(trials_with(8, 8), 8), decoded=True)
    assert "Feedback by block" not in page_of(session)
    session.block("calibration", undecoded(trials_with(7, 10), 4), decoded=True, withdrawn=(9,))
    page = page_of(session.online(30, 40))
    assert [tuple(row.values())[:3] for row in table(page, "Feedback by block")] == [
        ("Calibration 1", "5", "60 % [23 %, 88 %]"),
        ("Online 1", "40", "75 % [60 %, 86 %]"),
    ]
    assert "75 % of 40 online trials" in lead(page) and "sham" not in page.split("<img")[0]


def test_a_sham_session_says_so_first_and_gives_shown_beside_true_accuracy(tmp_path):
    session = Planted(tmp_path, "P01", 1, sham_from="P02/session-01")
    session.block("calibration", trials_with(2, 10), decoded=True, shown=trials_with(7, 10))
    page = page_of(session.online(5, 11, shown=trials_with(9, 11), withdrawn=(10,)))
    assert lead(page).startswith("This session had sham feedback.")
    assert "50 % of 10 online trials were decoded correctly" in lead(page)
    assert [(r["True accuracy"], r["Shown accuracy"]) for r in table(page, "Sham feedback")] == [
        ("20 %", "70 %"),
        ("50 %", "90 %"),
        ("35 %", "80 %"),
    ]
    assert table(page, "Online blocks")[0]["Accuracy"] == "50 %"


def test_each_model_has_its_level_and_what_it_was_built_on(tmp_path):
    earlier = {"sessions": ["session-01"], "model": "session-01/model-4.json"}
    earlier |= {"recordings": ["session-01/003_online-1.xdf"], "levels": {"level": 0.21}}
    session = Planted(tmp_path, "P01", 2, earlier=earlier)
    assert "The model came from session-01/model-4.json" in page_of(session)
    session.block("calibration", [], recording="001_calibration-1.xdf")
    session.fit(alpha=0.0133, fitted_on=["001_calibration-1.xdf"], n_earlier_trials=120)
    page = page_of(session.fit(alpha=0.0267))
    first, second = table(page, "Calibration")
    assert (first["Fitted after"], first["Earlier trials"]) == ("Calibration 1", "120")
    assert (first["Significance level"], second["Significance level"]) == ("0.013", "0.027")
    assert "built on session-01" in page and "level was kept: 0.21" in page


def test_a_fit_of_format_1_has_no_empty_columns(tmp_path):
    (row,) = table(page_of(Planted(tmp_path, "P01", 1).fit()), "Calibration")
    assert list(row) == ["Model", "Trials", "Cross-validated accuracy", "Verdict", "Report"]
