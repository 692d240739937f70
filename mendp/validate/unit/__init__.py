"""The independent routes for a unit."""
