"""The one exception by which the science declines to give a number."""


class AnalysisError(ValueError):
    """The data cannot support the result; the message names the cause for the user."""
