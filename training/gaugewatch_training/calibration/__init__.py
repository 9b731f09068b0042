"""From a fitted forecaster to a bundle: habits, thresholds, and the export itself."""
