"""The ways in which users' data can be wrong. Light to import, for the command line's sake."""


class InputError(Exception):
    """Input that cannot be used. The text is shown to the user as it is, so it names the cause."""

    def __init__(self, cause: str, field: str = "") -> None:
        super().__init__(cause, field)
        self.cause = cause
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class Superseded(InputError):
    """A sound message that changes nothing, because another one with its id stands."""


class Violation(Exception):
    """The first rule that a checked result breaks."""


def require(condition: object, rule: str) -> None:
    if not condition:
        raise Violation(rule)
