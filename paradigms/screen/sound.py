"""Tones, with the time at which they leave the sound card."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci.core.errors import InputError
from bci.streams.lsl import local_clock

#: A roomy buffer, so that drawing never starves the sound. Markers do not depend on it.
_LATENCY_S = 0.1
_RAMP_S = 0.005


class Speaker:
    """An output stream that stays open, because opening one takes an unknown time."""

    def __init__(self, device: str) -> None:
        self._sound: NDArray[np.float32] = np.zeros(0, np.float32)
        self._next: tuple[NDArray[np.float32], int] | None = None
        self._at = self._tone_at = 0
        #: When the latest tone starts; None until the sound card has taken it.
        self.onset: float | None = None
        #: Whether the sound card has run dry in the middle of a sound.
        self.stuttered = False
        try:
            import sounddevice
        except OSError as error:
            raise InputError(f"No sound: {error}. Install PortAudio (libportaudio2).") from None
        try:
            outputs = sounddevice.query_devices(device or None, "output")["max_output_channels"]
            self._stream = sounddevice.OutputStream(
                device=device or None,
                channels=min(2, outputs),
                dtype="float32",
                latency=_LATENCY_S,
                callback=self._fill,
            )
            self._rate = float(self._stream.samplerate)
            self._latency_s = float(self._stream.latency)
            self._stream.start()
        except (sounddevice.PortAudioError, ValueError) as error:
            named = f" matches cue.sound_device = {device!r}" if device else " can be opened"
            cause = " ".join(str(error).split())
            raise InputError(f"No sound device{named} ({cause}). Connect headphones.") from None

    def play(
        self, hz: float, duration_s: float, volume: float, after_s: float = 0, noise: float = 0
    ) -> None:
        """A tone `after_s` from now; or, with a `noise` share, after that much white noise."""
        lead_s = after_s if noise else max(0.0, after_s - self._latency_s)
        lead = np.random.default_rng(0).uniform(-noise, noise, round(lead_s * self._rate))
        tone = np.sin(2 * np.pi * hz * np.arange(round(duration_s * self._rate)) / self._rate)
        sound = volume * np.concatenate([self._ramped(lead), self._ramped(tone)])
        self.onset = None
        self._next = (sound.astype(np.float32), len(lead))

    def hush(self) -> None:
        self._next = (np.zeros(0, np.float32), 0)

    def close(self) -> None:
        self._stream.close()

    def _ramped(self, sound: NDArray[np.float64]) -> NDArray[np.float64]:
        """Soft edges, or every pitch would start with the same click."""
        steps = np.arange(len(sound))
        return sound * np.minimum(1, np.minimum(steps, steps[::-1]) / (_RAMP_S * self._rate))

    def _fill(self, out: NDArray[np.float32], n: int, times: Any, status: Any) -> None:
        self.stuttered |= bool(status.output_underflow) and 0 < self._at < len(self._sound)
        if self._next is not None:
            (self._sound, self._tone_at), self._next, self._at = self._next, None, 0
        part = self._sound[self._at : self._at + n]
        out[: len(part)] = part[:, np.newaxis]
        out[len(part) :] = 0
        if self._at <= self._tone_at < self._at + len(part):
            ahead_s = times.outputBufferDacTime - times.currentTime
            # Some drivers leave these times at zero.
            ahead_s = ahead_s if 0 < ahead_s < 2 else self._latency_s
            self.onset = local_clock() + ahead_s + (self._tone_at - self._at) / self._rate
        self._at += n
