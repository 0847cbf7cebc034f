"""Pages that are one file each, and the scripts and styles that go into them."""
