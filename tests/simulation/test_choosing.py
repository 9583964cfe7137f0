from bci.simulation import Traits
from bci.simulation.mind import Mind


def angles(seed, *markers):
    mind = Mind(Traits(seed=seed))
    for i, text in enumerate(markers):
        mind.hear(text, float(i))
    return [attention.angle_deg for attention in mind.history]


def test_the_known_answer_is_followed_from_side_to_side_and_over_a_pause():
    markers = ["choice/start/question=1/options=12/answer=1", "choice/sides/left=11,12/right=1,2"]
    markers += ["cue/free", "block/pause", "block/resume", "choice/sides/left=1,12/right=2,11"]
    assert all(angles(seed, *markers, "cue/free", "cue/right") == [0, 180, 0] for seed in range(8))


def test_without_a_known_answer_one_option_is_kept_for_a_question():
    trials = ["choice/sides/left=1/right=2", "cue/free", "choice/sides/left=2/right=1", "cue/free"]
    found = angles(0, *["choice/start/question=1/options=2", *trials * 2] * 12)
    assert {tuple(found[i : i + 4]) for i in range(0, 48, 4)} == {(0, 180) * 2, (180, 0) * 2}
