"""WAV and CSV as streams of blocks."""
