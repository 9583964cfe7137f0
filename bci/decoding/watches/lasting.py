"""The watches that outlive a block and a change of model."""

from dataclasses import dataclass, field

from bci.decoding.watches.accuracy import AccuracyWatch
from bci.decoding.watches.muscle import MuscleWatch
from bci.decoding.watches.signal_fit import Standing


@dataclass
class Watches:
    """Handed from one pipeline to the next. One thread decodes with it, and any may read it.

    Only `signal` bears on commands, so only that is stored at the start of each recording.
    """

    signal: Standing = field(default_factory=Standing)
    muscle: MuscleWatch = field(default_factory=MuscleWatch)
    #: None until a model with the verdict `control` has decoded a cued trial.
    accuracy: AccuracyWatch | None = None

    def warnings(self, *, of_accuracy: bool = True) -> tuple[str, ...]:
        """The texts of the `mismatch`, `muscle` and `accuracy` notices that still hold."""
        watches = (self.signal, self.muscle, self.accuracy if of_accuracy else None)
        return tuple(text for watch in watches if watch and (text := watch.warning))
