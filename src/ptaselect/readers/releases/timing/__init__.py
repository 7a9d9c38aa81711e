"""Residuals for par and tim files, from PINT or from libstempo."""
