"""What counts as broken."""

from __future__ import annotations

from dataclasses import dataclass

from contagion._messages import InputError, counted, require_count, require_fraction
from contagion._types import Flags, Floats
from contagion.propagation import TIE, Summary


@dataclass(frozen=True)
class Target:
    system_loss: float | None
    defaults: int | None

    def __post_init__(self) -> None:
        if (self.system_loss is None) == (self.defaults is None):
            raise InputError("Give one target: a system loss, as target=0.25, or defaults=3.")
        if self.defaults is not None:
            require_count("defaults", self.defaults)
        else:
            require_fraction("target", self.system_loss)
            if not self.system_loss:
                raise InputError("A target of 0 is met with no shock at all. Give more.")

    def progress(self, summary: Summary) -> Floats:
        """1 or more where the target is met. Among equal counts of defaults, larger losses lead."""
        if self.defaults is not None:
            return (summary.defaults + summary.system_loss / 2) / self.defaults
        # All capital lost can add up to a hair under 1.
        return summary.system_loss / min(self.system_loss or 1, TIE)

    def met(self, summary: Summary) -> Flags:
        return self.progress(summary) >= 1

    def __str__(self) -> str:
        if self.defaults is not None:
            return counted(self.defaults, "default")
        return f"a system loss of {self.system_loss:g}"
