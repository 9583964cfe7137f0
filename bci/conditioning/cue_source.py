"""Takes the cues from one sender, however many send markers."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bci.core import limits
from bci.core.markers.names import ambiguity_of, cue_of
from bci.core.stream_info import MARKERS

#: Put before the text of a cue that does not count, and of the other markers of its task.
IGNORED = "ignored/"
#: The same cue again this soon is the same event: from another sender, and from the same.
_DUPLICATE_S, _REPEAT_S = 0.15, 0.002
#: A duplicate may arrive this much later than the cue that it repeats.
_PATIENCE_S = 2.0
#: After this silence a new sender takes over: one of the same name, and any other.
_RESTART_S, _HANDOVER_S = 5.0, 15.0
_MAX_SENDERS = 1024


@dataclass(slots=True)
class _Sender:
    names: tuple[str, ...]
    first: float
    last: float
    #: The current second, and how many other markers and how many cues came in it.
    second: int = 0
    counts: tuple[int, int] = (0, 0)
    has_cued: bool = False
    #: Whether it has given a cue that the source did not.
    rival: bool = False

    def is_called(self, names: str | None) -> bool:
        """Whether `names`, as given to --markers, includes this sender."""
        if names is None:
            return False
        wanted = {names, *(name.strip() for name in names.split(","))}
        return not wanted.isdisjoint(self.names or ("annotations",))


class CueSource:
    """The source is the sender that is chosen or preferred, else our task, else the first to cue.

    `notices` collects sentences for the user, each once.
    """

    def __init__(self, chosen: str | None) -> None:
        self.chosen = chosen
        #: Unlike a chosen sender, a preferred one silences the others only once it has cued.
        self.preferred: str | None = None
        #: Recordings of format 1 were decoded with every sender's cues.
        self.takes_all = False
        self.notices: list[str] = []
        self.n_cues = self.n_ignored = 0
        self._senders: dict[tuple[str, ...], _Sender] = {}
        self._source: _Sender | None = None
        self._displaced: _Sender | None = None
        self._recent: deque[tuple[float, str, _Sender]] = deque(maxlen=32)
        #: Other senders' cues, until it is known whether the source gave them too.
        self._doubtful: deque[tuple[float, str, _Sender]] = deque(maxlen=256)
        self._reported: set[tuple[str, tuple[str, ...]]] = set()

    def take(
        self, time: float, text: str, names: tuple[str, ...], events: Mapping[str, Sequence[str]]
    ) -> tuple[str, str | None] | None:
        """A marker's text and the cue that it counts as; None if it is dropped."""
        if (sender := self._senders.get(names)) is None:
            if len(self._senders) == _MAX_SENDERS:
                del self._senders[min(self._senders.values(), key=lambda s: s.last).names]
            sender = self._senders[names] = _Sender(names, time, time)
        text = text[: limits.MAX_MARKER_CHARS]
        cue = cue_of(text, events)
        if not self._within_budget(sender, time, cue is not None):
            return None
        sender.last = time
        self._judge_others(time - _PATIENCE_S)
        if cue is None:
            if events and (why := ambiguity_of(text, events)):
                self._say("ambiguous", sender, why)
            return (IGNORED + text if sender.rival else text), None
        sender.has_cued = True
        if not self._gives_cues(sender, time):
            self._doubtful.append((time, cue, sender))
            if self.chosen or not self.takes_all:
                self.n_ignored += 1
                return IGNORED + text, None
        elif self._was_cued(time, cue, sender) and not self.takes_all:
            self._say(
                "twice", sender, "Cues come twice in immediate succession. Each is counted once."
            )
            return IGNORED + text, None
        else:
            self._recent.append((time, cue, sender))
        self.n_cues += 1
        return text, cue

    def finish(self) -> None:
        self._judge_others(math.inf)

    def unmet_choice(self) -> str | None:
        """Why there is no cue, if that is because the wrong source was chosen."""
        if self.n_cues or not self.n_ignored:
            return None
        others = ", ".join(self._name(s) for s in self._senders.values() if s.has_cued)
        return f"No cue comes from {self.chosen!r}. Choose one of these with --markers: {others}."

    def _within_budget(self, sender: _Sender, time: float, is_cue: bool) -> bool:
        """Each sender has a budget of its own, and a second one for cues."""
        n_others, n_cues = sender.counts if int(time) == sender.second else (0, 0)
        sender.second, sender.counts = int(time), (n_others + (not is_cue), n_cues + is_cue)
        if sender.counts[is_cue] <= limits.MAX_MARKERS_PER_S:
            return True
        self._say(
            "flood",
            sender,
            f"Over {limits.MAX_MARKERS_PER_S} markers came from {self._name(sender)} in one "
            "second, and the excess is ignored. Send markers only for events.",
        )
        return False

    def _gives_cues(self, sender: _Sender, time: float) -> bool:
        if self.chosen is not None:
            return sender.is_called(self.chosen)
        source = self._source
        if source is None or source is sender:
            self._source = sender
            return True
        restarted = sender.names[:1] == source.names[:1]
        silent = time - source.last > (_RESTART_S if restarted else _HANDOVER_S)
        outranks = self._rank(sender) > self._rank(source)
        if not (outranks or sender is self._displaced or (silent and sender.first > source.last)):
            return False
        # A source that speaks again had only paused, and gets its place back.
        self._displaced = None if outranks or sender is self._displaced else source
        self._source, sender.rival = sender, False
        if not (restarted and self._displaced):
            text = f"The cues now come from {self._name(sender)}, not {self._name(source)}."
            self._say("change", sender, f"{text} To keep to one source, name it with --markers.")
        return True

    def _rank(self, sender: _Sender) -> tuple[bool, bool]:
        return sender.is_called(self.preferred), sender.names[:1] == (MARKERS,)

    def _was_cued(self, time: float, cue: str, sender: _Sender) -> bool:
        return any(
            cue == its_cue and abs(time - at) <= (_REPEAT_S if its is sender else _DUPLICATE_S)
            for at, its_cue, its in self._recent
        )

    def _judge_others(self, before: float) -> None:
        while self._doubtful and self._doubtful[0][0] < before:
            time, cue, sender = self._doubtful.popleft()
            source = self._name(self._source) if self._source else repr(self.chosen)
            if self.takes_all and not self.chosen:
                text = (
                    f"Cues from {self._name(sender)} are used as well as those from {source}, as "
                    "they "
                )
                self._say(
                    "both",
                    sender,
                    f"{text}were during the recording. To use one source, name it with --markers.",
                )
            elif self._was_cued(time, cue, sender):
                text = f"Cues come twice, from {source} and from {self._name(sender)}."
                self._say("twice", sender, f"{text} Each is counted once.")
            else:
                sender.rival = sender is not self._source
                self._say(
                    "rival",
                    sender,
                    f"The cues are taken from {source}. Other cues, from {self._name(sender)}, "
                    "are ignored. To use another source, name it with --markers.",
                )

    def _name(self, sender: _Sender) -> str:
        name, *source_id = sender.names or ("annotations",)
        shared = sum(other[:1] == (name,) for other in self._senders) > 1
        return f"{name!r} (source ID {source_id[0]!r})" if shared and source_id else repr(name)

    def _say(self, topic: str, sender: _Sender, text: str) -> None:
        if (topic, sender.names) not in self._reported and len(self._reported) < _MAX_SENDERS:
            self._reported.add((topic, sender.names))
            self.notices.append(text)
