"""Closed forms for states that span two dimensions."""
