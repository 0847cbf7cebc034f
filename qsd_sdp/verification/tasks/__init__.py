"""The verifier for a `TaskProgram`. Each restriction has a module with two functions.

`lower` repairs the POVM until the restriction allows it, and scores it. `upper` repairs the dual
variables until they are feasible, and returns the dual objective.
"""
