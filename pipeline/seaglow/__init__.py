"""Images and ocean statistics from the visibilities of interferometric radiometers."""

__version__ = "0.1.0"
