"""Find the pulsars that carry a timing array's gravitational-wave signal."""

__version__ = "1.0.0"
