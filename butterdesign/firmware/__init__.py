"""Filters as a device runs them: rounded coefficients and exact arithmetic."""
