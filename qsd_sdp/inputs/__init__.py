"""From the user's objects and text to valid numbers."""
