"""The report: its contents, the HTML page and the sheets of the workbook."""
