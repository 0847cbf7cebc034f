"""Tables in CSV, TSV and plain text."""
