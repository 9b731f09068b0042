"""The pipeline as a gateway runs it: committed with its readings, and kept open through trouble."""
