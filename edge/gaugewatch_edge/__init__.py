"""The gateway side of gaugewatch: bundle format, detector and MQTT service."""

import os

# onnxruntime reads this when it is first imported, and every import of it comes through here.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__version__ = "0.3.0"
