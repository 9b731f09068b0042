"""How many times a costly test is repeated. GAUGEWATCH_THOROUGH=1 asks for the larger numbers."""

import os

THOROUGH = bool(os.environ.get("GAUGEWATCH_THOROUGH"))
