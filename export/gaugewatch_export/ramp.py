"""A straight line from 0 to 1, level beyond its ends, which ONNX has as a single node."""

from typing import Any

import torch
from torch import Tensor


class _Ramp(torch.autograd.Function):
    @staticmethod
    def forward(_: Any, values: Tensor, slope: float, shift: float) -> Tensor:
        return (values * slope + shift).clamp(0, 1)

    @staticmethod
    def symbolic(graph: Any, values: Any, slope: float, shift: float) -> Any:
        return graph.op("HardSigmoid", values, alpha_f=slope, beta_f=shift).setType(values.type())


def ramp(values: Tensor, zero_at: float, one_at: float) -> Tensor:
    """0 at `zero_at` and 1 at `one_at`, either of which may be the larger."""
    slope = 1 / (one_at - zero_at)
    return _Ramp.apply(values, slope, -zero_at * slope)  # type: ignore[no-untyped-call]
