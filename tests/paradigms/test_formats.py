"""Settings formats 2 and 3: what they add, and what they leave as it was."""

import pytest

from bci.core.blocks import KINDS
from bci.core.errors import InputError
from bci.session.protocol import Protocol
from bci.session.record.folder import Folder
from bci.session.setup.request import Request, set_up
from paradigms.plan import instructions
from paradigms.plan.trials import session_blocks
from paradigms.settings.texts import Texts
from paradigms.settings.toml import (
    PRESETS,
    changed,
    format_note,
    load_settings,
    parse_settings,
    preset,
    settings_text,
)
from tests.support import ROOT

SAMPLE = ROOT / "tests" / "formats" / "settings-2.toml"
PAPERS = [name for name in PRESETS if name != "bci"]
ASK = '[[choices.ask]]\nquestion = "Q"\n'


def new_features(settings):
    session, feedback = settings.session, settings.feedback
    switches = (session.coadaptive, session.build_on_earlier, session.picture_instructions)
    return [*switches, session.choice_blocks, feedback.graded, feedback.game]


def kinds(settings):
    return list(dict.fromkeys(kind for kind, _ in session_blocks(settings)))


@pytest.mark.parametrize("text", ["", "format = 1", "[monitor]\nwidth_cm = 50", 'Preset = "BCI"'])
def test_a_released_file_keeps_its_session_also_when_changed_and_printed(text):
    settings = parse_settings(settings_text(changed(parse_settings(text), session={"seed": 1})))
    session = settings.session
    assert not any(new_features(settings))
    assert (settings.format, session.titration_trials) == (1, 30)
    assert (session.calibration_blocks, session.calibration_trials) == (4, 40)
    assert " ".join(kinds(settings)) == "rest baseline practice titration calibration online free"


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.parametrize("version", [1, 2])
def test_a_papers_preset_is_the_same_in_all_formats(name, version):
    old = parse_settings(f'format = {version}\npreset = "{name}"')
    assert old.model_copy(update={"format": 3}) == preset(name)
    assert not any(new_features(preset(name)))


@pytest.mark.parametrize("text", ["format = 2", "[Session]\nChoice_Blocks = 1", "[text]", ASK])
def test_a_new_key_makes_a_file_format_2(text):
    settings = parse_settings(text)
    assert all(new_features(settings))
    assert " ".join(kinds(settings)) == "rest practice titration baseline calibration online choice"


@pytest.mark.parametrize(
    ("text", "noted"),
    [("[cue]", True), ("format = 1", False), ("[text]", False), ('preset = "vanes"', False)],
)
def test_only_a_file_that_is_format_1_by_default_gets_a_note(tmp_path, text, noted):
    (tmp_path / "s.toml").write_text(text)
    note = format_note(tmp_path / "s.toml")
    assert "format = 3" in note if noted else note == ""


def test_a_format_2_file_opens_and_its_braces_and_percent_signs_stay_text():
    settings = load_settings(SAMPLE)
    assert parse_settings(settings_text(settings)) == changed(settings) == settings
    assert settings.choices.ask[1].options == ("水", "食物", "休息")
    assert instructions.instructions(settings, "rest", 0).endswith(" 60 с. {seconds} {0} %s")
    session = {"free_answers": ("{right}", "%d"), "choice_blocks": 0}
    assert "“{right}”" in instructions.instructions(changed(settings, session=session), "free", 0)


def cue_sentences(settings, seed):
    """The instructions in words alone, and those beside the cue's picture."""
    pictured = instructions.illustrated(settings, "online", seed)
    (cue,) = (part.text for part in pictured if part.subject == "cue")
    return instructions.instructions(settings, "online", seed), cue


@pytest.mark.parametrize("seed", [6, 7])
@pytest.mark.parametrize(
    ("head", "balanced", "swaps"),
    [
        ("format = 3", "true", True),
        ("format = 3", "false", False),
        ("format = 2", "true", False),
        ("format = 1", "true", False),
        ("", "true", False),
        ("[text]", "true", False),
        ('preset = "esparza2023"', "true", False),
    ],
)
def test_only_format_3_swaps_the_symbols_also_when_saved(head, balanced, swaps, seed):
    given = parse_settings(f'{head}\n[cue]\nkind = "symbol"\ncounterbalance = {balanced}')
    left = "diamond" if swaps and seed == 7 else "square"
    for text in cue_sentences(parse_settings(settings_text(given)), seed):
        assert f"A {left} means left" in text


def test_a_format_3_file_opens_and_words_both_assignments():
    settings = load_settings(SAMPLE.with_name("settings-3.toml"))
    assert parse_settings(settings_text(settings)) == settings
    assert all("Die Raute bedeutet links" in text for text in cue_sentences(settings, 7))
    assert all("Das Quadrat bedeutet links" in text for text in cue_sentences(settings, 8))


def test_one_assignment_alone_cannot_be_reworded_where_both_are_used():
    text = '[cue]\ncounterbalance = true\n[text]\ncue_symbol = "Quadrat: links"\n'
    assert parse_settings(text).format == 2
    assert parse_settings(text + 'cue_symbol_swapped = "Raute: links"').format == 3
    with pytest.raises(InputError, match=r"only text\.cue_symbol is changed"):
        parse_settings(f"format = 3\n{text}")


@pytest.mark.parametrize("balanced", [False, True])
def test_a_format_2_session_resumes_under_format_3_unless_its_symbols_would_swap(
    tmp_path, balanced
):
    tables = {"cue": {"counterbalance": balanced}, "session": {"seed": 7}}
    began = changed(parse_settings("format = 2"), **tables)
    folder = Folder.create(tmp_path, "P01", Protocol(began))
    asked = Request("P01", tmp_path, Protocol(changed(preset(), **tables)), task="lab.toml")
    assert (set_up(asked).protocol.settings == began) != balanced
    assert folder.protocol().settings == began


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_without_the_limit_on_lateness_keeps_half_a_second(version):
    settings = load_settings(SAMPLE.with_name(f"settings-{version}.toml"))
    assert settings == changed(settings, decoder={"max_age_s": 0.5}) and settings.format == version
    with pytest.raises(InputError, match=r"decoder\.max_age_s cannot be 0"):
        changed(settings, decoder={"max_age_s": 0})


def test_no_questions_at_all_read_back():
    settings = changed(preset(), session={"choice_blocks": 0}, choices={"ask": []})
    assert parse_settings(settings_text(settings)) == settings


@pytest.mark.parametrize("name", PRESETS)
def test_no_english_is_left_once_every_text_is_replaced(name):
    texts = dict.fromkeys(Texts.model_fields, "ж")
    settings = changed(preset(name), text=texts, feedback={"graded": True, "game": True})
    pages = [instructions.block_summary(settings, 0.5, 0.4, (1, 2), None)]
    for kind in KINDS:
        pages.append(instructions.instructions(settings, kind, 0))
        pages += [part.text for part in instructions.illustrated(settings, kind, 0)]
    assert set("".join(pages)) == set("ж \n")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (ASK + 'options = ["a"]', "2 to 32 options, not 1"),
        (ASK + f"options = {[str(i) for i in range(33)]}", "not 33"),
        (ASK + 'options = ["a", " A"]', "an option twice"),
        (ASK + 'options = ["a", " "]', "a blank one"),
        (ASK + "options = [1, 2]", 'an option cannot be 1. Give text in "quotes"'),
        (ASK + 'options = "a, b"', "Give a list"),
        (ASK + f"options = {['a', 'b' * 81]}", "at most 80 characters"),
        (ASK + 'answer = "Maybe"', "not among its options: No, Yes"),
        (ASK + "confidence = 0.9", "It belongs above the first question"),
        (ASK + "[[choices.ask]]", "number 2 needs question"),
        ('[choices]\nask = ["Q"]', "in double brackets"),
        ("[choices]\nask = []", "needs a [[choices.ask]]"),
        ("[choices]\nconfidence = 95", "choices.confidence cannot be 95"),
        ('[text]\nrest = "{secs}"', "unknown placeholder {secs}. It can use {seconds}"),
        ('[text]\nwelcome = "{имя}"', "It can use none"),
        ('[text]\nwelcom = "Hi"', "Did you mean welcome?"),
        ('[text]\ncaution = " "', "text.caution cannot be blank"),
        (f'[text]\nfarewell = "{"a" * 1001}"', "at most 1000 characters"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_question_or_text_is_named(text, named):
    with pytest.raises(InputError) as error:
        parse_settings(text)
    assert named in str(error.value)
