import random
import re
from itertools import pairwise

import pytest

from bci.core.errors import InputError
from calibration.options import DECODERS
from paradigms.settings.schema import Settings
from paradigms.settings.toml import (
    PRESETS,
    changed,
    load_settings,
    parse_settings,
    preset,
    settings_text,
)
from tests.support import ROOT

SAMPLE = ROOT / "tests" / "formats" / "settings-1.toml"


@pytest.mark.parametrize("name", PRESETS)
def test_printed_settings_read_back_the_same(name):
    assert parse_settings(settings_text(preset(name))) == preset(name)


def test_awkward_text_survives_printing():
    questions = ('He said "no" \\ # 🙂', "two\nlines\x7f")
    settings = changed(preset(), session={"questions": questions, "seed": 0})
    assert parse_settings(settings_text(settings)) == settings


def test_a_file_with_only_its_format_is_the_default_task():
    assert parse_settings("format = 3") == preset("bci") == Settings()
    assert min(preset().timing.hold_s) >= preset().decoder.window_s[1] == 2.5


def test_every_decoder_can_be_named_and_a_wrong_one_is_refused_before_any_trial():
    for name in DECODERS:
        assert changed(preset(), decoder={"name": name}).decoder.name == name
    with pytest.raises(InputError, match=f"Choose one of: {', '.join(DECODERS)}[.]"):
        changed(preset(), decoder={"name": "svm"})


def test_a_format_1_file_lies_over_its_preset():
    settings = load_settings(SAMPLE)
    assert (settings.session.seed, settings.monitor.distance_cm) == (7, 38.0)
    assert settings.session.questions == ("Ça va?", "Is 5 µV a lot?")
    assert (settings.cue.kind, settings.cue.validity) == ("symbol", 0.75)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_by_notepad_reads_the_same(tmp_path, encoding):
    text = SAMPLE.read_text(encoding="utf-8").replace("\n", " \r\n")
    text = text.replace("seed = ", "seed =\N{NO-BREAK SPACE}")
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert load_settings(tmp_path / "s.toml") == load_settings(SAMPLE)


def test_keys_and_names_are_read_in_any_letter_case():
    settings = parse_settings(
        'Preset = "VanEs"\n[CUE]\nKind = "Symbol"\n[response]\nkeys = ["A", "L"]\n'
        '[session]\nquestions = ["Is it ON?"]'
    )
    assert (settings.preset, settings.cue.kind) == ("vanes", "symbol")
    assert (settings.response.keys, settings.session.questions) == (("a", "l"), ("Is it ON?",))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[monitor]\ndistanc_cm = 50", "monitor.distanc_cm is not a setting. Did you mean distan"),
        ("distance_cm = 50", "It belongs under [monitor]"),
        ("[moniter]\nwidth_cm = 50", "Did you mean monitor?"),
        ("monitor = 3", "Write [monitor]"),
        ('preset = "thut"', "Did you mean thut2006?"),
        ("preset = [1]", "no preset [1]"),
        ('[cue]\nkind = "tones"', "Did you mean tone?"),
        ("[cue]\nvalidity = 75", "cue.validity cannot be 75. It should be less than or equal to 1"),
        ('[monitor]\nwidth_cm = "53 cm"', "without quotes or a unit"),
        ("[cue]\nvalidity = nan", "cue.validity cannot be NaN"),
        ("[cue]\nvalidity = true", "cue.validity cannot be true"),
        ("[cue]\nkind = 1\nKIND = 2", "'kind' twice"),
        ("[monitor]\nwidth_cm = 52,5", "'width_cm = 52,5'"),
        ("[cue]\nkind = “tone”", 'straight "quotes"'),
        ('[monitor]\nphotodiode = "yes"', "true or false"),
        ("[timing]\nfixation_s = 1", "Give a list such as [1.0, 1.3]"),
        ('[window]\nink = "black"', "a colour such as"),
        ("format = 4", "Update covert-bci"),
        ("[timing]\nhold_s = [2, 3]", "the target would be in the decoded epoch"),
        ("[timing]\nhold_s = [3, 4]\nhold_shares = [0.5]", "one probability per time"),
        ("[timing]\nfixation_s = [2, 1]", "shorter time first"),
        ('[places]\nlayout = "ring"', 'needs cue.kind = "pointer"'),
        ('[response]\nkeys = ["a", "a"]', "a different key for each of: ccw, cw"),
        ('[response]\nkeys = ["a", "space"]', "cannot use 'space'"),
        ("[titration]\nguess = 0.9", "within titration.limits"),
        ("[target]\nnoise = 0.9", "contrast above 1"),
        ('[window]\nbackground = "#000000"', "A Gabor needs a mid-grey"),
        ("a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_key_or_value_is_named(text, named):
    with pytest.raises(InputError) as error:
        parse_settings(text, "lab.toml")
    assert "lab.toml" in str(error.value)
    assert named in str(error.value)


def test_the_printed_settings_explain_every_key():
    lines = settings_text(preset()).splitlines()
    before_questions = lines[: lines.index("[[choices.ask]]")] + lines[lines.index("[text]") :]
    keys = [pair for pair in pairwise(before_questions) if re.match(r"\w+ = ", pair[1])]
    assert len(keys) > 150 and not [key for above, key in keys if not above.startswith("# ")]


def test_any_value_under_any_key_is_taken_or_refused_clearly():
    values = ["0", "-1", "1e400", "9" * 400, '""', "[]", "[0]", "[0, 0]", "[[1], {a=1}]", "{a=1}"]
    values += ["true", "1979-05-27", '"ring"', '"none"', '"bars"', '["x", "y"]', "0.5"]
    lines = [line for line in settings_text(preset()).splitlines() if not line.startswith("#")]
    lines = [
        line for line in lines if line.strip() and not line.startswith((" ", "]", "questions"))
    ]
    rng, refused = random.Random(0), 0
    for _ in range(400):
        spot = rng.randrange(len(lines))
        line = f"{lines[spot].split(' =')[0].strip('[]')} = {rng.choice(values)}"
        try:
            parse_settings("\n".join([*lines[:spot], line, *lines[spot + 1 :]]))
        except InputError as error:
            refused += 1
            assert len(str(error)) < 2000
    assert 200 < refused < 400
