"""What is released, pinned through public names alone.

A pin forbids only what would break a user's program. It allows new names, keywords, fields and
flags, and new wording of messages. These tests import nothing from the rest of `tests`.
The "Promises" section of docs/contributing.md says when a pin may be edited.
"""
