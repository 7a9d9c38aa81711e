"""Ranking methods. `registry.METHODS` lists them."""
