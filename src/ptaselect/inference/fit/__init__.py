"""Pulsar noise fitted together with a common process, and the evidence that the residuals hold."""
