"""Pins of saved files, beside those in test_saved_files.py."""
