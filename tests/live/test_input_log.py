"""Beginning a file holds up no input."""

import json
from concurrent.futures import ThreadPoolExecutor

import pyxdf

from bci.live.input_log import InputLog
from bci.recordings.xdf.recorder import Recorder


def test_other_threads_can_write_while_the_first_model_is_turned_into_json(tmp_path):
    log = InputLog(None)

    class SlowModel:
        def model_dump(self, mode):
            other_thread.submit(log.control, {"bad": ["O1"]}, standing=True).result(timeout=10)
            return {"format": 4}

    with (
        ThreadPoolExecutor() as other_thread,
        Recorder(tmp_path / "r.xdf", on_problem=print) as file,
    ):
        log.begin(file, None, {"first_model": SlowModel()})
    (((text,),),) = (stream["time_series"] for stream in pyxdf.load_xdf(file.path)[0])
    assert json.loads(text) == {"first_model": {"format": 4}, "bad": ["O1"]}
