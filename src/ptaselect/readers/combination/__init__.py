"""Several releases as one array."""
