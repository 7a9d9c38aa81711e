"""The files in which samplers and `ptaselect fit` store their runs."""
