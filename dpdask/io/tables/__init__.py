"""Text tables, workbooks and data frames, with a row for each person."""
