"""Text files and workbooks as rows of cells, for tables and for files of labels."""
