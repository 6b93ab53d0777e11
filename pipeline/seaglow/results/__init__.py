"""A finished campaign, for Python and notebooks."""
