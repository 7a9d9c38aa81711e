"""The numbers and tables that sum up a study. The plots draw the same numbers."""
