"""The solvers that take part in a benchmark."""
