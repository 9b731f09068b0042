"""From what holds a table, such as text, a workbook or a web page, to rows of cells."""
