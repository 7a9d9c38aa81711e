"""What the package raises and warns about on a user's input."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the file or key, the place, and the remedy."""


class InputWarning(UserWarning):
    """Input that was used, after a correction or an assumption that the user should know of."""
