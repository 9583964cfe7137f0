import numpy as np

from bci import Command, Update
from bci.live.late_commands import LateCommands


def test_a_clock_that_steps_back_makes_no_command_late_but_a_stall_after_it_does():
    late = LateCommands(0.5)

    def sent(time_s, stamp, now):
        outputs = [Update(time_s, stamp, *[0.9] * 9), Command(time_s, stamp, "right", 0.9, None)]
        return any(isinstance(output, Command) for output in late.screen(outputs, now))

    assert sent(10.0, 110.0, now=110.01)
    assert sent(10.02, 108.02, now=110.03) and sent(10.04, 108.04, now=110.05)
    assert not sent(10.06, 108.06, now=111.0)


def test_a_lasting_delay_is_named_as_soon_after_a_step_back_as_without_one():
    def named_at_s(step_s):
        late = LateCommands(0.5)
        for time_s in np.arange(0, 20, 0.02):
            update = Update(time_s, time_s - step_s * (time_s > 5), *[0.9] * 9)
            if len(late.screen([update], now=time_s + (time_s > 6))) > 1:
                return time_s

    assert 6 < named_at_s(0) < 11 and named_at_s(4) == named_at_s(0)
