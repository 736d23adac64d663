"""From CSV and workbooks to columns of text and numbers."""
