"""Users' files as pulsars, noise values and samples. No science is done here."""
