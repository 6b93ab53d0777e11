"""The errors that users are meant to read: each says which file, which field and why."""


class SeaglowError(Exception):
    """Work could not be done. The command line prints the message and exits with `exit_status`."""

    exit_status = 1


class SettingsError(SeaglowError):
    """A setting, or a file that describes the instrument or the scene, is wrong."""

    exit_status = 2


class InputWarning(UserWarning):
    """A file can be used, but something about it should be known."""


class InputError(SeaglowError):
    """One input file cannot be used. A campaign sets it aside and goes on."""
