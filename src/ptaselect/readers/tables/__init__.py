"""Tables of pulsars, one row each, and of their costs."""
