"""Notices a sampling rate that is grossly different from the declared one."""

import math

_GROSS_ERROR = 0.1
#: The error must have one sign for this many seconds in a row.
_N_LASTING = 4
#: A longer gap is an outage, which says nothing about the rate.
_OUTAGE_S = 0.25
#: With fewer of the samples than this, loss too is called a wrong rate.
_LEAST_SHARE = 0.6
#: Samples that come this many times too fast are a backlog.
_BACKLOG_SPEED = 20


class RateCheck:
    """Compares the time that each block of `n_samples` took with the time that it should take."""

    def __init__(self, sfreq: float, n_samples: int) -> None:
        self._sfreq, self._due_s = sfreq, n_samples / sfreq
        self._end = math.nan
        self._single_s = self._short_s = 0.0
        #: Each recent block's rate over the declared one, and how long it took.
        self._blocks: list[tuple[float, float]] = []
        self.wrong = False

    @property
    def decided(self) -> bool:
        return len(self._blocks) == _N_LASTING

    def add_gap(self, length_s: float) -> None:
        if length_s <= _OUTAGE_S:
            self._short_s += length_s
        # Single missing samples are what half the rate looks like.
        if length_s < 1.5 / self._sfreq:
            self._single_s += length_s

    def observe(self, end: float, *, backlog: bool) -> None:
        """Take the time at which a block ended, with the gaps taken out."""
        signal_s, single_s, short_s = end - self._end, self._single_s, self._short_s
        self._end, self._single_s, self._short_s = end, 0.0, 0.0
        if signal_s != signal_s:
            return
        took_s = signal_s + short_s
        if backlog or signal_s + single_s < self._due_s / _BACKLOG_SPEED:
            ratio = 1.0
        elif self._due_s > _LEAST_SHARE * took_s:
            ratio = self._due_s / (signal_s + single_s)
        else:
            ratio = self._due_s / took_s
        self._blocks = [*self._blocks[1 - _N_LASTING :], (ratio, took_s)]
        errors = [ratio - 1 for ratio, _ in self._blocks]
        if self.decided and (min(errors) > _GROSS_ERROR or max(errors) < -_GROSS_ERROR):
            self.wrong = True
        elif abs(sum(errors)) < _GROSS_ERROR * len(errors) * 0.8:
            self.wrong = False

    def text(self) -> str:
        # The first block may span the start, where the stamps are least settled.
        took_s = [took_s for _, took_s in self._blocks[1:]]
        rate = self._sfreq * self._due_s * len(took_s) / sum(took_s)
        return (
            f"The EEG declares a sampling rate of {self._sfreq:g} Hz, but about {rate:.0f} "
            "samples per second arrive, so it cannot be decoded. If that is the true rate, give "
            "it with --sfreq; otherwise samples are being lost in transmission."
        )
