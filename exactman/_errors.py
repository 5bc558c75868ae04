"""The three ways a request can end without a result, each with its exit code."""


class ExactmanError(Exception):
    """Base of every error that exactman raises on purpose. The message is one line."""

    exit_code = 2


class InputError(ExactmanError, ValueError):
    """The input is unreadable, makes no sense, or is past a stated limit."""

    exit_code = 2


class Refuted(ExactmanError):
    """What was asked for is proved false, or a certificate is rejected."""

    exit_code = 1


class Undecided(ExactmanError):
    """A budget ran out before either answer was proved. The message says what to raise."""

    exit_code = 3
