"""Rank decisions."""
