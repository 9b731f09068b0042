"""From a fitted torch model to a bundle, verified against torch."""

import gaugewatch_edge  # noqa: F401  (turns onnxruntime's telemetry off)
