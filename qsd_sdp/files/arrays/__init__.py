"""The array files of NumPy and MATLAB."""
