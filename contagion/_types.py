"""Short names for the arrays that pass between the layers."""

from macro._types import Flags, Floats, Ints

__all__ = ["Flags", "Floats", "Ints"]
