"""The exceptions that the library raises on purpose."""


class InputError(ValueError):
    """Something that the user can fix. The message is plain text and is shown as it is."""


class Cancelled(Exception):
    """Work that has no partial answer to return was stopped on request."""
