"""Randomised rivers, estuaries and lakes, as sound instruments would record them."""
