"""The questions that can be asked about an ensemble, one module each."""
