"""Pure maths, no I/O: prototype -> band -> bilinear -> sections, and what follows from sections."""
