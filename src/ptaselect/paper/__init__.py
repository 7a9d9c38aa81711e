"""Speri et al.'s figures, table, published values and verdicts. Only the workflow imports it."""
