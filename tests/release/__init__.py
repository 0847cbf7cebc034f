"""What is released, pinned through public names alone. Add to these tests; never edit one."""
