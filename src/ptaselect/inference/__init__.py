"""Likelihoods, their maxima and integrals, and forecasts of them."""
