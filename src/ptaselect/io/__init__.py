"""Readers of pulsar data, and the result files."""
