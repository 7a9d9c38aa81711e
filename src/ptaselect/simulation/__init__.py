"""Simulated timing residuals."""
