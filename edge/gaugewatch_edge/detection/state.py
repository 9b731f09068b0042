"""Save and restore the arrays that a detection step remembers."""

import numpy as np
from msgspec import Struct


class SavedArray(Struct, frozen=True, array_like=True):
    """An array's bytes, with a dtype that states the byte order."""

    dtype: str
    data: bytes


class Stateful:
    """A step whose whole memory is its public array attributes.

    Constants and collaborators have names that start with an underscore.
    """

    def save(self) -> dict[str, SavedArray]:
        """Copy the memory out."""
        return {
            name: SavedArray(array.dtype.str, array.tobytes())
            for name, array in vars(self).items()
            if not name.startswith("_")
        }

    def restore(self, saved: dict[str, SavedArray]) -> None:
        """Take up what `save` gave. An array that was not saved keeps its starting value."""
        for name, entry in saved.items():
            array = getattr(self, name)
            restored = np.frombuffer(entry.data, entry.dtype).reshape(array.shape)
            setattr(self, name, restored.astype(array.dtype))
