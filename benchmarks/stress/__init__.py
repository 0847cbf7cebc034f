"""Hard cases of the tasks, against closed forms. ``python -m benchmarks.stress`` runs them."""
