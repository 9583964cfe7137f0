import psutil

from bci.processes.children import Child
from tests.support import wait_until

ECHO = """
from bci.processes.children import Parent
parent = Parent()
print("a library's chatter", flush=True)
while not parent.gone.wait(0.01):
    for message in parent.receive():
        parent.send(message)
"""


def child(source, tmp_path, monkeypatch):
    (tmp_path / "child_under_test.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return Child(["child_under_test"])


def test_a_stuck_child_blocks_nothing_and_then_gets_orders_and_the_newest(tmp_path, monkeypatch):
    echo, heard = child(ECHO, tmp_path, monkeypatch), []
    psutil.Process(echo.pid).suspend()
    for number in range(300):
        echo.post({"view": [number, "x" * 20_000]})
        echo.send({"order": number})
    psutil.Process(echo.pid).resume()
    wait_until(lambda: heard.extend(echo.receive()) or {"order": 299} in heard)
    echo.stop()
    assert [m["order"] for m in heard if "order" in m] == list(range(300))
    views = [m["view"][0] for m in heard if "view" in m]
    assert views[-1] == 299 and len(views) < 150
    assert echo.status() == 0


def test_a_child_that_ignores_the_end_of_its_input_is_ended(tmp_path, monkeypatch):
    deaf = child("import time; time.sleep(100)", tmp_path, monkeypatch)
    deaf.stop(0.1)
    assert not psutil.pid_exists(deaf.pid)


def test_a_bound_child_ends_when_its_input_does(tmp_path, monkeypatch):
    source = "import sys, time; print('{\"said\": %s}' % sys.argv[1], flush=True); time.sleep(100)"
    (tmp_path / "deaf.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    deaf = Child.bound(["deaf", 7])
    assert wait_until(deaf.receive) == [{"said": 7}]
    deaf.close()
    assert wait_until(deaf.status) == 1
    deaf.stop()


def test_a_childs_error_is_passed_on(tmp_path, monkeypatch):
    failing = child("raise SystemExit('Error: No µ. Get one.\\nnoise')", tmp_path, monkeypatch)
    wait_until(failing.status)
    assert failing.last_words() == "No µ. Get one."
    failing.stop()
