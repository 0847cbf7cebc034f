"""The benchmark suite: run ``python -m benchmarks --help``."""
