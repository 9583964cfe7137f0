"""What is on the screen, measured in screenshots of a 1920×1080 screen that is 53 cm wide."""

import math

import numpy as np
import psutil
import pytest
from scipy import ndimage

from bci.core.markers.names import fields_of
from bci.streams.outlets import number_outlet
from paradigms.plan.trials import plan_block
from paradigms.settings.toml import changed, parse_settings, preset
from tests.paradigms.driver import Task, quick, read_table
from tests.support import wait_until

PX_PER_CM = 1920 / 53
#: The target comes soon and then stays, so that a screenshot cannot miss it.
FROZEN = {
    "timing": {"fixation_s": (0.1, 0.1), "hold_s": (0.2, 0.2), "gap_s": 0.02},
    "decoder": {"window_s": (0.05, 0.2)},
    "cue": {"kind": "symbol", "duration_s": 0.05},
    "target": {"duration_s": 60.0},
}


def px(degrees, distance_cm):
    return distance_cm * math.tan(math.radians(degrees)) * PX_PER_CM


def blobs(mask):
    """(x, y, width, height) of each connected shape, from the middle and upwards, left first."""
    boxes = ndimage.find_objects(ndimage.label(mask, np.ones((3, 3)))[0])
    return sorted(
        (
            (c.start + c.stop) / 2 - 960,
            540 - (r.start + r.stop) / 2,
            c.stop - c.start,
            r.stop - r.start,
        )
        for r, c in boxes
    )


def coloured(shot, colour):
    red, green, blue = bytes.fromhex(colour[1:])
    return (shot[..., 0] == red) & (shot[..., 1] == green) & (shot[..., 2] == blue)


def patch(shot, x, y, half):
    row, column = round(540 - y), round(960 + x)
    return shot[row - half : row + half, column - half : column + half, 1].astype(float)


def stripes(image):
    """The strongest wave: its stripes' tilt clockwise from upright, and its period in pixels."""
    window = np.outer(*[np.hanning(len(image))] * 2)
    spectrum = np.abs(np.fft.fft2((image - image.mean()) * window, (1024, 1024)))
    down, across = np.fft.fftfreq(1024)[list(np.unravel_index(spectrum.argmax(), spectrum.shape))]
    return (math.degrees(math.atan2(down, across)) + 90) % 180 - 90, 1 / math.hypot(down, across)


def shot_when(task, condition):
    return wait_until(lambda: [shot] if condition(shot := task.screenshot()) else None)[0]


def frozen_shot(task, condition):
    """As `shot_when`, with the task held still so that a brief picture stays."""
    process = psutil.Process(task.process.pid)
    process.suspend()
    try:
        return shot_when(task, condition)
    finally:
        process.resume()


def abort(task):
    task.send("abort")
    task.event("done")


def test_the_cue_and_the_hold_are_mirror_symmetric_and_the_ring_follows_the_evidence(
    xvfb, tmp_path
):
    settings = changed(
        preset(),
        timing={"fixation_s": (0.1, 0.1), "hold_s": (600.0, 600.0), "gap_s": 0.02},
        cue={"duration_s": 0.8},
        feedback={"continuous": True},
        monitor={"photodiode": True, "photodiode_at": "bottom", "photodiode_cm": 2.0},
    )
    features, areas = number_outlet("bci-features", "Features", ["p_right", "index"], 50), {}

    def ring_px(p_right):
        features.push_sample([p_right, 0])
        shot = task.screenshot()
        assert (shot != shot[:, ::-1])[..., 1].sum() < 30
        return max((blob[2] for blob in blobs(coloured(shot, "#101010"))), default=0)

    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        for side, colour in zip(("left", "right"), settings.cue.colours, strict=True):
            plans = (plan_block(settings, "online", 1, seed, 1) for seed in range(99))
            task.start("online", trials=1, seed=[p[0].cue for p in plans].index(side))
            task.marker(f"cue/{side}")
            shot = frozen_shot(task, lambda shot, colour=colour: coloured(shot, colour).any())
            areas[side] = coloured(shot, colour).sum()
            assert (shot != shot[:, ::-1])[..., 1].sum() < 30
            lit = blobs(coloured(shot, "#FFFFFF"))
            assert lit == [pytest.approx((0, PX_PER_CM - 540, 2 * PX_PER_CM, 2 * PX_PER_CM), abs=1)]
            for p_right in (0.0, 1.0):
                degrees = 2.23 if p_right == (side == "right") else 0.73
                wait_until(lambda p=p_right, d=degrees: abs(ring_px(p) - px(d, 57)) < 2)
            assert not coloured(task.screenshot(), "#FFFFFF").any()
            abort(task)
    assert areas["left"] == pytest.approx(areas["right"], rel=0.05)


@pytest.mark.parametrize(("version", "illustrated"), [(3, True), (3, False), (2, True)])
def test_an_odd_seed_swaps_the_symbols_in_the_cue_and_in_the_instructions(
    xvfb, tmp_path, version, illustrated
):
    settings = changed(
        parse_settings(f"format = {version}"),
        session={"picture_instructions": illustrated},
        timing={"fixation_s": (0.1, 0.1), "hold_s": (600.0, 600.0), "gap_s": 0.02},
        cue={"duration_s": 10.0, "counterbalance": True, "colours": ("#010203", "#040506")},
    )

    def symbols(shot):
        """From left to right. A diamond fills half of its box."""
        masks = [mask for colour in settings.cue.colours if (mask := coloured(shot, colour)).any()]
        masks.sort(key=lambda mask: blobs(mask)[0][0])
        boxes = [np.prod(np.ptp(np.nonzero(mask), axis=1) + 1) for mask in masks]
        filled = [mask.sum() / box for mask, box in zip(masks, boxes, strict=True)]
        return ["square" if share > 0.7 else "diamond" for share in filled]

    expected = ["diamond", "square"] if version == 3 else ["square", "diamond"]
    seed = next(
        s for s in range(1, 99, 2) if plan_block(settings, "online", 1, s, 1)[0].cue == "left"
    )
    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        task.send("block", kind="online", trials=1, seed=seed)
        task.event("waiting")
        assert symbols(shot_when(task, lambda shot: len(symbols(shot)) == 2)) == expected
        task.send("resume")
        task.marker("cue/left")
        assert symbols(shot_when(task, lambda shot: len(symbols(shot)) == 1)) == expected[:1]
        abort(task)


def test_the_gabor_has_its_place_size_tilt_and_frequency(xvfb, tmp_path):
    settings = changed(preset("esparza2023"), **FROZEN)
    x, y = px(20, 35), -px(20, 35)
    # Further from the eye than the screen's middle, so larger on the screen.
    degree = math.hypot(35 * PX_PER_CM, x, y) * math.radians(1)
    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        tilts = set()
        for seed in range(4):
            task.start("practice", trials=1, seed=seed)
            marker = task.marker("target/")[0]
            shot = shot_when(task, lambda shot: patch(shot, x, y, 20).std() > 3)
            frames = [blob for blob in blobs(coloured(shot, "#505050")) if blob[2] > 50]
            assert frames == [
                pytest.approx((way * x, y, 4.08 * degree, 4.08 * degree), abs=1.5)
                for way in (-1, 1)
            ]
            at = x if marker.startswith("target/right") else -x
            noise = patch(shot, -at, y, 46) != 128
            assert noise.any(axis=0).sum() == pytest.approx(3.35 * degree, abs=3)
            tilt, period = stripes(patch(shot, at, y, 40))
            assert tilt == pytest.approx(45 if fields_of(marker)["answer"] == "cw" else -45, abs=5)
            assert period == pytest.approx(degree, rel=0.1)
            tilts.add(tilt > 0)
            abort(task)
    assert tilts == {True, False}


def test_thuts_rectangle_is_in_the_middle_of_its_square(xvfb, tmp_path):
    settings = changed(
        preset("thut2006"), **FROZEN, titration={"easy": 12.0}, response={"mouse": False}
    )
    x, y = px(26.5, 45), -px(8, 45)
    side = math.hypot(45 * PX_PER_CM, x, y) * math.radians(3)
    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        task.start("practice", trials=1)
        name = task.marker("target/")[0].split("/")[1]
        at = x if name == "right" else -x
        shot = shot_when(task, lambda shot: patch(shot, at, y, 20).std() > 0)
        task.xdotool("click", "1", "key", "l")
        assert task.marker("response/")[0] == f"response/right/correct={int(name == 'right')}"
    squares = [pytest.approx((way * x, y, side, side), abs=1) for way in (-1, 1)]
    assert blobs(coloured(shot, "#909090")) == squares
    cross = (0, 0, px(0.5, 45), px(0.5, 45))
    expected = [pytest.approx(blob, abs=1) for blob in sorted([cross, (at, y, 8, 6)])]
    assert blobs(coloured(shot, "#101010")) == expected


def test_fosters_cue_points_at_the_digit_which_is_masked_typed_and_confirmed(xvfb, tmp_path):
    settings = changed(
        preset("foster2017-cueing"),
        timing={"fixation_s": (0.5, 0.5)},
        cue={"duration_s": 1.0, "validity": 1.0},
        target={"mask_s": 2.0},
    )
    (trial,) = plan_block(settings, "calibration", 1, 0, 1)
    angle = math.radians(float(trial.cue) + trial.jitter_deg)
    x, y = px(2.4, 100) * math.cos(angle), px(2.4, 100) * math.sin(angle)
    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        task.start("calibration", trials=1, table=str(tmp_path / "b.tsv"))
        wait_until(lambda: task.press("space") or task.marker_waiting())
        task.marker("cue/")
        shot = frozen_shot(task, lambda shot: coloured(shot, "#0030FF").any())
        ((arm_x, arm_y, _, _),) = blobs(coloured(shot, "#0030FF"))
        assert (arm_x, arm_y) == pytest.approx((x * 0.15 / 2.4, y * 0.15 / 2.4), abs=1.5)
        rings, across = blobs(coloured(shot, "#303030")), px(1.78, 100)
        assert len(rings) == 8
        assert pytest.approx((x, y, across, across), abs=1.5) in rings
        task.marker("target/")
        # The mask is the only character on the screen.
        mask = shot_when(task, lambda s: patch(s, -x, -y, 34).std() == 0 < patch(s, x, y, 34).std())
        height = (patch(mask, x, y, 34) < 100).any(axis=1).sum()
        assert height == pytest.approx(px(0.9, 100), rel=0.12)
        shot_when(task, lambda shot: patch(shot, x, y, 34).std() == 0)
        task.press("space", "1" if trial.answer != "1" else "2", f"KP_{trial.answer}", "space")
        assert task.marker("response/")[0] == f"response/{trial.answer}/correct=1"
        task.event("done")
    assert float(read_table(tmp_path / "b.tsv")[0]["target_s"]) >= 0.05


def test_a_search_array_has_one_straight_bar_at_the_cued_angle(xvfb, tmp_path):
    frozen = {"timing": {"fixation_s": (0.1, 0.1)}, "target": {"duration_s": 60.0}}
    with Task(changed(preset("foster2017-search"), **frozen), tmp_path, xvfb) as task:
        task.ready()
        for number, condition, tilt in ((1, "easy", 45), (2, "hard", 22.5)):
            task.start("calibration", number=number, trials=1)
            assert task.marker("trial/")[0] == f"trial/start/condition={condition}"
            (cue, cued), (target, shown) = task.marker("cue/"), task.marker("target/")
            assert cued == shown
            shot = shot_when(task, lambda shot: len(blobs(coloured(shot, "#A8A8A8"))) == 8)
            upright = fields_of(target)["answer"] == "vertical"
            length, width, turn = px(1.5, 100), px(0.2, 100), math.radians(tilt)
            for x, y, *size in blobs(coloured(shot, "#303030")):
                if (x, y) == (0, 0):
                    continue
                assert math.hypot(x, y) == pytest.approx(px(3, 100), abs=1.5)
                if abs(math.degrees(math.atan2(y, x)) % 360 - float(cue[4:])) < 1:
                    assert size == pytest.approx([length, width][:: -1 if upright else 1], abs=1.5)
                else:
                    across = length * math.sin(turn) + width * math.cos(turn)
                    assert min(size) == pytest.approx(across, abs=2)
            task.press("z" if upright else "slash")
            assert task.marker("response/")[0].endswith("correct=1")
            abort(task)


def test_gratings_drift_upwards_and_the_target_turns(xvfb, tmp_path):
    settings = changed(
        preset("vanes"),
        timing={"fixation_s": (0.1, 0.1), "hold_s": (0.3,), "hold_shares": (), "gap_s": 0.02},
        cue={"duration_s": 0.1},
        decoder={"window_s": (0.1, 0.3)},
        target={"duration_s": 60.0, "drift_hz": 0.05},
    )
    x, y = px(4.5, 76), -px(3, 76)
    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        plans = (plan_block(settings, "practice", 1, seed, 1) for seed in range(99))
        task.start("practice", trials=1, seed=[p[0].gratings for p in plans].index(("cw", "ccw")))
        assert task.marker("stimulus/")[0] == "stimulus/left=cw/right=ccw"
        marker = task.marker("target/")[0]
        turn = 10 if fields_of(marker)["answer"] == "cw" else -10
        tilts = {"left": 45, "right": -45}
        tilts[marker.split("/")[1]] += turn
        places = {"left": -x, "right": x}
        first = shot_when(
            task,
            lambda shot: all(
                abs(stripes(patch(shot, places[side], y, 50))[0] - tilt) < 2
                for side, tilt in tilts.items()
            ),
        )
        later = shot_when(task, lambda s: np.abs(patch(s - first, x, y, 50)).mean() > 15)
    for at in places.values():
        assert stripes(patch(first, at, y, 50))[1] == pytest.approx(px(1, 76) / 1.33, rel=0.05)
        up, down = (patch(later, at, y + rise, 50) - patch(first, at, y, 50) for rise in (3, -3))
        assert np.abs(up).mean() < np.abs(down).mean()


def test_two_questions_map_the_upper_and_lower_key_anew_in_each_trial(xvfb, tmp_path):
    window = {"size_px": (1280, 720), "position_px": (320, 180)}
    settings = quick("esparza2023", cue={"kind": "symbol"}, window=window)

    def widths():
        """Of the words above and below the cross."""
        ink = task.screenshot()[500:580, 860:1060, 0] < 70
        return [int(rows.any(axis=0).sum()) for rows in (ink[:33], ink[47:])]

    def press(upper):
        task.xdotool("mousemove", "400", "300", "key", "Up" if upper else "Down")

    with Task(settings, tmp_path, xvfb) as task:
        task.ready()
        assert (0, 0, 1280, 720) in blobs(coloured(task.screenshot(), "#808080"))
        task.start("calibration", trials=3, seed=3)
        uppers = []
        for i in range(3):
            task.marker("target/")
            wait_until(lambda: all(widths()))
            # "seen" is the shorter of the first two answers, and "left" of the second two.
            upper, lower = first = widths()
            uppers.append(upper < lower)
            press(uppers[-1] == (i > 0))
            if i > 0:
                wait_until(lambda first=first: widths() != first)
                upper, lower = widths()
                press(upper < lower)
            assert task.marker("response/")[0].startswith("response/ccw" if i else "response/none")
    assert set(uppers) == {True, False}
