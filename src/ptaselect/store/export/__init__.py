"""A subset as a folder for enterprise and discovery."""
