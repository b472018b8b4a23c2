"""Coefficients as other people and programs write them."""
