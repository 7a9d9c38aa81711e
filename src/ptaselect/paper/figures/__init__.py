"""The figures and animations of the workflow's studies."""
