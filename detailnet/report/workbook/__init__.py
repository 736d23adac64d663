"""A site's workbook."""
