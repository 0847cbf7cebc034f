"""The ensemble as the user stated it, and how uncertain its numbers are."""
