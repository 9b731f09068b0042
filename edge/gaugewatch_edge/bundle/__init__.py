"""The bundle: what training hands to a gateway."""
