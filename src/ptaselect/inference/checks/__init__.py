"""Faults in a pulsar's residuals, and their mending. No check looks at two pulsars together."""
