"""Many sites: training them together, and sending their bundles out."""
