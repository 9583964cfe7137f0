"""What any part tells the operator."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that the operator should know, in a sentence, with its kind for programs."""

    time_s: float
    kind: str
    text: str
