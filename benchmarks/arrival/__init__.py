"""How the gateway fares when readings do not come in step."""
