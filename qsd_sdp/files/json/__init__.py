"""Ensembles and families in JSON."""
