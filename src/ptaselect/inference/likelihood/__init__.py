"""The likelihood of a common process at fixed noise, and its maximum."""
