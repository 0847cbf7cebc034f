"""Formulas for families of qubit ensembles."""
