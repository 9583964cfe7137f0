"""The codes that `--events`, `--targets`, `--responses` and `--stimuli` take."""

import json
import random

import numpy as np
import pytest

from bci.core.errors import InputError
from bci.core.markers.codes import parse_codes
from bci.core.markers.names import ambiguity_of, cue_of, parse_events
from bci.recordings.recording import Annotation, Recording
from bci.trials.table import translations, trial_table


@pytest.mark.parametrize(
    ("events", "left", "right", "neither"),
    [
        ("left=1,right=2", "Stimulus/S  1", "2.0", "12"),
        ("left=mi,2,0,2.5,right=mi,2,1,2.5", "mi,2,0,2.5", "mi,2,1,2.5", "mi"),
        ("left=mi,left,right=mi,right", "mi,left", "mi,right", "mi"),
        ("left='a,right=1',right=\"a,n=2\"", "a,right=1", "a,n=2", "1"),
        ("left=attend_left_*,right=attend_right_*", "Attend_Left_3", "attend_right_", "attend_"),
        ('left="mi,*,0",right=[r]?*', "mi,17,0", "[r]?x", "rx"),
        (r"left=a\*,right=b\**", "a*", "b*c", "ab"),
        ("left=*,right=**", "*", "**", "fixation"),
        ("left=\"go\",right='no'", '"go"', "no", "g"),
        ("left=1,right=2", '{"trial": 2, "code": 1}', '{"data": {"code": 2.0}}', '{"trial": 1}'),
        ("left=l,right=r", '{"side": "L"}', "{'side': 'r', 'ok': True}", '{"response": "l"}'),
        ("left=column1=1,right=column1=2", "[1, 2]", '{"column1": 2, "column2": 1}', "[3, 1]"),
        ("left=e=cue&s=l*,right=s=r", '{"e":"cue","s":"lo"}', '{"s":"r"}', '{"e":"x","s":"lo"}'),
        ('left={"a": 1, "b": 2},right=*"b": 3*', '{"a": 1, "b": 2}', '{"b": 3}', "[" * 5000),
        ("left=65281,right=-8191998", "1", "2", "3"),
        ("left=769,right=770", "769", "770", "1"),
    ],
    ids=range(16),
)
def test_codes_name_their_markers_also_after_being_stored(events, left, right, neither):
    stored = json.loads(json.dumps(parse_events(events)))
    assert [cue_of(text, stored) for text in (left, right, neither)] == ["left", "right", None]


def test_a_star_in_an_older_model_is_still_a_star():
    stored = {"left": ("go*",), "right": ("2",)}
    assert [cue_of(text, stored) for text in ("go*", "gone")] == ["left", None]


def test_a_marker_that_fits_two_cues_is_neither_and_is_named():
    events = parse_events("left=*left*,right=*right*")
    assert cue_of("cue/left/not_right", events) is None
    assert "both left and right" in ambiguity_of("cue/left/not_right", events)
    assert ambiguity_of("go_left", events) is None


def test_a_marker_that_fits_two_targets_is_refused():
    codes = translations(parse_codes("left=t*,right=*r", "--targets", ""), {}, {})

    def table(text):
        markers = (Annotation(0.0, "cue/left", "left"), Annotation(1.0, text))
        return trial_table([Recording("r", 1.0, (), (), np.zeros((2, 0)), markers)], codes)

    assert table("t3").target.tolist() == ["left"]
    with pytest.raises(InputError, match="both target/left and target/right"):
        table("tr")


@pytest.mark.parametrize(
    "events", ["1,2", "left=1,rigt=2", "left=1,right", "left=1,", "left=''", "left=1,right='S 1'"]
)
def test_a_mistyped_value_is_refused(events):
    with pytest.raises(InputError, match="--events"):
        parse_events(events)


def test_any_quoted_text_names_itself_and_any_input_is_read_or_refused():
    rng = random.Random(0)
    words = [*"ab1 ,=*?[]{}&/", "left", ",right=", "é"]
    for _ in range(1000):
        texts = [f"{first}{''.join(rng.choices(words, k=rng.randrange(8)))}." for first in "xy"]
        quote = rng.choice("'\"")
        left, right = (quote + text.replace("*", r"\*") + quote for text in texts)
        events = parse_events(f"left={left}, right={right}")
        found = [cue_of(text, events) for text in (*texts, texts[0] + "z")]
        assert found == ["left", "right", None]
        try:
            events = parse_events("left=" + "".join(rng.choices([*words, *"'\"\\"], k=6)))
        except InputError:
            continue
        assert cue_of(texts[0], events) in (None, *events)
