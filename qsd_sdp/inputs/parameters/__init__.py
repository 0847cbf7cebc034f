"""The parameters of families and tasks: single values, domains and grids."""
