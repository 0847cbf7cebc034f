"""The verifier for tasks. Each restriction has a module with its conditions and its repairs."""
