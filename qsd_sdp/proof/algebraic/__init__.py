"""Exact values: recognition from digits, number fields, and radicals."""
