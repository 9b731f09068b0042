"""From a file to sheets: blocks of dated rows, their headers, and what vendors add."""
