"""What an array can be expected to show, without residuals."""
