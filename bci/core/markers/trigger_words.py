"""One channel of trigger words, masked and debounced sample by sample."""

import math
from collections.abc import Collection

from bci.core.vendors import side_streams

#: A word that lasts this long is a state of the line, not a pulse.
_LONG_S = 0.5
#: A digital line stands still this long between its codes. An analogue signal does not.
_STEADY_S, _STEADY_SAMPLES = 0.02, 8
#: This many changes from code to code, with no steady stretch, make a channel analogue.
_ANALOGUE_CHANGES = 12
#: So do this many different fractions in a row.
_ANALOGUE_FRACTIONS = 3
#: A code that comes back after one sample at rest, so soon after it began, has bounced.
_BOUNCE_S = 0.1
#: The scaling of an EDF file moves whole numbers by less than this.
_ROUNDING = 0.02
_ALL_HIGH = (-1, 0xFF, 0xFFFF)

#: A code and the time of its first sample, or a sentence for the user.
Finding = tuple[float, str] | str


def is_usual_rest(word: float) -> bool:
    """Whether a word has all lines low, all high, or only high-order lines high."""
    return word == 0 or word in _ALL_HIGH or (not 0 < word < 64 and word % 16 == 0)


class TriggerWords:
    """Finds the codes in one channel, using only the samples so far.

    The first word is the resting word until the channel shows another. A word counts once it has
    lasted two samples, or if it stands alone between samples at rest. `wanted` are the user's own
    codes, which are neither masked nor taken for rest.
    """

    def __init__(self, label: str, sfreq: float, wanted: Collection[float] = ()) -> None:
        self._label, self._wanted = label, wanted
        self._is_status = side_streams.is_listed("triggers.status_words", label)
        self._n_steady = max(_STEADY_SAMPLES, round(_STEADY_S * sfreq))
        self._n_long = max(self._n_steady + 1, round(_LONG_S * sfreq))
        self._n_bounce = _BOUNCE_S * sfreq
        self._raw = self._word = self._rest = math.nan
        #: When the present word began, and for how many samples it has stood.
        self._began, self._n_same = math.nan, 0
        #: The last word that counted, or rest.
        self._settled = math.nan
        #: The code that has just ended, and would bounce by coming back.
        self._ended = math.nan
        #: (time, word) for the words of one sample since `_settled`.
        self._passing: list[tuple[float, float]] = []
        #: Codes that wait until the channel has proved digital and its resting word is certain.
        self._waiting: list[tuple[float, float]] = []
        #: The first word, while it may be either rest or a code that was under way.
        self._doubtful: tuple[float, float] | None = None
        #: Whether the line has stood steady at 0, which a first sample alone does not show.
        self._was_low = False
        self._digital = self._noisy = self._analogue = False
        self._n_changes = self._n_fractions = 0
        self._reported: set[str] = set()

    def unmoved_by(self, values: list[float]) -> bool:
        """Whether these samples can be skipped, since they would change nothing."""
        quiet = self._n_same >= self._n_long and values.count(self._raw) == len(values)
        return quiet or self._analogue

    def step(self, raw: float, time: float) -> list[Finding]:
        """Take one sample."""
        if self._analogue:
            return []
        word = self._word if raw == self._raw else self._word_of(raw)
        self._raw = raw
        found: list[Finding] = []
        if word != self._word:
            found += self._change(word, time)
        else:
            self._n_same += 1
            if self._n_same == 2 and word != self._rest:
                self._count_held()
            elif self._n_same == self._n_steady:
                self._n_changes, self._digital = 0, not self._noisy
                self._was_low |= word == 0
            elif self._n_same == self._n_long:
                self._take_as_state()
        if self._waiting and self._digital and not self._doubtful:
            found += self._release()
        return found

    def finish(self) -> list[Finding]:
        """The codes that were still undecided at the last sample."""
        if self._analogue or self._noisy:
            return []
        if self._n_same == 1 and self._word != self._rest == self._settled and not self._passing:
            self._waiting.append((self._began, self._word))
            self._settled = self._word
        return self._release()

    def _word_of(self, raw: float) -> float:
        if not math.isfinite(raw):
            return 0.0 if math.isnan(self._rest) else self._rest
        if raw in self._wanted:
            return raw
        if round(raw) and abs(raw - round(raw)) < _ROUNDING:
            raw = round(raw)
        return raw % 2**16 if self._is_status else raw

    def _start(self, word: float, time: float) -> None:
        self._rest = self._settled = 0.0 if word in self._wanted else word
        self._digital = self._rest == 0
        if not is_usual_rest(self._rest):
            self._doubtful = (time, word)

    def _change(self, word: float, time: float) -> list[Finding]:
        last, began, n_last = self._word, self._began, self._n_same
        self._word, self._began, self._n_same = word, time, 1
        if n_last == 0:
            self._start(word, time)
        elif last != self._rest:
            self._ended = last if 1 < n_last < self._n_bounce else math.nan
            self._n_changes += word != self._rest
            if n_last == 1:
                self._passing.append((began, last))
        elif n_last > 1 or word != self._ended:
            self._ended = math.nan
        else:
            self._settled = word
        self._n_fractions = self._n_fractions + 1 if word % 1 else 0
        filtered = self._is_status and word % 1 and abs(self._raw) > 0xFFFF
        self._analogue = bool(filtered) or self._n_fractions >= _ANALOGUE_FRACTIONS
        if self._analogue or self._n_changes >= _ANALOGUE_CHANGES:
            return self._refuse()
        if word != self._rest and (word < 0 or word % 1) and word not in self._wanted:
            self._digital = False
        if word == 0 and self._doubtful:
            self._first_word_was_a_code()
        if word == self._rest and n_last:
            if self._settled == self._rest:
                self._waiting += self._passing
            self._passing, self._settled, self._doubtful = [], word, None
        return []

    def _count_held(self) -> None:
        """The present word has lasted two samples. It began when the lines started to move."""
        began = self._passing[0][0] if self._passing else self._began
        if self._word != self._settled and self._word != 0:
            self._waiting.append((began, self._word))
        self._passing, self._settled = [], self._word

    def _take_as_state(self) -> None:
        """The present word has lasted long: it may be a new rest, or a code that is held."""
        word = self._word
        usual = is_usual_rest(word) and word not in self._wanted
        if self._noisy:
            self._noisy, self._digital, self._doubtful = False, True, None
            self._waiting, self._rest = [], word if usual else self._rest
        elif word == self._rest or (self._rest == 0 and self._was_low):
            return
        elif usual and (word % 256 == 0 or self._doubtful or self._rest == 0):
            self._waiting = [code for code in self._waiting if code[1] != word]
            self._rest, self._doubtful = word, None
        elif self._doubtful:
            self._first_word_was_a_code()

    def _first_word_was_a_code(self) -> None:
        assert self._doubtful is not None
        self._waiting.insert(0, self._doubtful)
        self._rest, self._doubtful = 0.0, None

    def _code(self, word: float) -> float:
        """A word without the bits that are set at rest and stay set."""
        if word in self._wanted or word % 1 or self._rest % 1:
            return word
        bits, rest = int(word), int(self._rest)
        if bits & rest == rest:
            return bits & ~rest
        return bits & 0xFF if bits >> 8 == rest >> 8 and rest != -1 else bits

    def _release(self) -> list[Finding]:
        found: list[Finding] = []
        for time, word in self._waiting:
            code = self._code(word)
            if code and code != word:
                found += self._once(
                    f"The trigger channel {self._label!r} rests at {self._rest:.15g} between "
                    "triggers. Bits that never change are masked out of its codes."
                )
            if code:
                found.append((time, f"{code:.15g}"))
        self._waiting = []
        return found

    def _refuse(self) -> list[Finding]:
        self._noisy, self._digital, self._passing, self._waiting = True, False, [], []
        if self._is_status:
            return self._once(
                f"{self._label!r} holds no clean trigger codes, so it gives no markers. BioSemi's "
                "LSL app filters this channel when it resamples: turn resampling off there, or "
                "send the cues as a marker stream."
            )
        return self._once(
            f"{self._label!r} varies like an analogue signal, so it is not read as a trigger "
            "channel. Send the cues as digital codes or as a marker stream."
        )

    def _once(self, text: str) -> list[Finding]:
        if text in self._reported:
            return []
        self._reported.add(text)
        return [text]
