"""The interface of a forecaster, and the Graph Deviation Network."""
