"""Every result that the paper quotes, beside ours."""
