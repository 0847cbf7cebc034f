"""What follows from solving: roles, constructions on POVMs, and formula checks."""
