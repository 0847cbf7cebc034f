"""The benchmark harness behind `qsd bench`."""
