"""The forecasters: torch networks that export to ONNX, and the regressions of Leigh et al."""
