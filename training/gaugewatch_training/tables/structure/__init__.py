"""Guess where the tables are among rows of cells: dated blocks, their headers and preambles."""
