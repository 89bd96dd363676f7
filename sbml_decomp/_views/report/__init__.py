"""The HTML report: its data, its words, and the scripts that draw it."""
