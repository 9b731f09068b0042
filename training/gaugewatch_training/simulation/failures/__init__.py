"""The ways that instruments fail, for pretraining the judge."""
