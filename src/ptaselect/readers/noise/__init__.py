"""Noise values: their spellings, their precedence, and their check against residuals."""
