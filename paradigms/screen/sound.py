"""Tones, with the time at which they leave the sound card."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci.core.errors import InputError
from bci.streams.lsl import local_clock

#: A roomy buffer, so that drawing never starves the sound. Markers do not depend on it.
_LATENCY_S = 0.1
_RAMP_S = 0.005


def find_output(
    name: str, devices: Sequence[Mapping[str, Any]], interfaces: Sequence[str], preferred: int
) -> int:
    """The index of the output device whose "name, audio interface" holds these words, in order.

    Windows lists a device once for each interface (MME, DirectSound, WASAPI, WDM-KS), so only
    matches on one interface compete: on the `preferred` one, if it has any.
    """
    words = re.compile(".*".join(map(re.escape, name.split())), re.IGNORECASE)
    titles = {
        index: f"{device['name']}, {interfaces[device['hostapi']]}"
        for index, device in enumerate(devices)
        if device["max_output_channels"] > 0
    }
    exact = [i for i in titles if name.lower() in (devices[i]["name"].lower(), titles[i].lower())]
    matches = exact or [i for i in titles if words.search(titles[i])]
    if not matches:
        raise ValueError(f"the outputs are: {'; '.join(titles.values()) or 'none'}")
    offering = {devices[i]["hostapi"] for i in matches}
    interface = preferred if preferred in offering else min(offering)
    matches = [i for i in matches if devices[i]["hostapi"] == interface]
    if len(matches) > 1:
        raise ValueError(f"it fits several, so name one: {'; '.join(titles[i] for i in matches)}")
    return matches[0]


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
            index = None
            if device:
                interfaces = [interface["name"] for interface in sounddevice.query_hostapis()]
                devices = sounddevice.query_devices()
                index = find_output(device, devices, interfaces, sounddevice.default.hostapi)
            outputs = sounddevice.query_devices(index, "output")["max_output_channels"]
            self._stream = sounddevice.OutputStream(
                device=index,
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
