"""Coefficients as text, in and out: a file for each format."""
