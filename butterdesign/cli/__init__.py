"""The commands, their shared options and the terminal: the only place for click and rich."""
