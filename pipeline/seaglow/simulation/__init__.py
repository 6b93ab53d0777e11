"""The orbit simulator."""
