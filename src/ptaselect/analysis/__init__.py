"""An array, its noise, and each answer about it with its table and figure."""
