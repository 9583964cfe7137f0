"""The base of every table of settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


def described(default: Any, description: str, **limits: Any) -> Any:
    """A key with the comment that is printed above it."""
    return Field(default, description=description, **limits)
