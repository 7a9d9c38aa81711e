"""What the workflow makes of its studies: the catalog of figures and tables, and their files."""
