"""Tensors of rows x sensors, as the judge's step passes them about."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor


def constant(*rows: np.ndarray) -> Tensor:
    """Rows x sensors, for the graph to hold."""
    return torch.from_numpy(np.vstack(rows).astype(np.float32))


@dataclass(frozen=True)
class Rows:
    """A tensor whose rows have names. Picking any of them is one node of the exported graph."""

    tensor: Tensor
    names: tuple[str, ...]

    def pick(self, wanted: Iterable[str]) -> Tensor:
        """The named rows, in that order."""
        places = [self.names.index(name) for name in wanted]
        return self.tensor.index_select(0, torch.tensor(places))

    def __getitem__(self, name: str) -> Tensor:
        return self.pick([name])
