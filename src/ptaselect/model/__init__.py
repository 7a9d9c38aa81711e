"""Pulsars, their noise, and the signals that they share."""
