"""Puts questions about pairs to a person, in a page or a spreadsheet, and keeps the answers."""
