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
