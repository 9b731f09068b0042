"""The learned judge: its features, its network, and the one step that a gateway runs."""
