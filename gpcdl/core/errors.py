"""The errors that callers may catch."""


class InputError(ValueError):
    """Data, a file or a setting cannot be used. The message names the cause and the way out."""


class Cancelled(Exception):
    """The `cancel` event of a running fit was set."""
