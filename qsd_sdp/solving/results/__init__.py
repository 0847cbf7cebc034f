"""The results of a solve, and their files."""
