"""`allerfit serve`: from a spreadsheet to an answer in a browser, on this computer alone."""
