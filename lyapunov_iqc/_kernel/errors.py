"""The package's exceptions."""


class InputError(ValueError):
    """An argument or a file is not acceptable. The message names it and says how to mend it."""


class InvalidAlgorithmError(InputError):
    """The method fails `check`: it does not solve the problem, or cannot be run."""


class VerificationError(ValueError):
    """A certificate does not prove its claim. The message names the condition that fails."""
