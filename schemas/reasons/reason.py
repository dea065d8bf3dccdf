"""A reason as the core holds it, and as it is published."""

from dataclasses import dataclass
from typing import Any

from schemas.base import Model
from schemas.errors import InputError
from schemas.reasons.wording import WORDING


@dataclass(frozen=True, slots=True)
class Reason:
    code: str
    subjects: tuple[str, ...] = ()
    causes: tuple["Reason", ...] = ()

    def english(self) -> str:
        causes = "; ".join(cause.english() for cause in self.causes)
        return WORDING[self.code].english.format(*self.subjects, causes=causes)


def because(code: str, *parts: str | float | Reason) -> Reason:
    """Ids and numbers become its subjects, and further reasons its causes."""
    if code not in WORDING:
        raise KeyError(f"the reason {code!r} has no wording")
    subjects = tuple(str(part) for part in parts if not isinstance(part, Reason))
    return Reason(code, subjects, tuple(part for part in parts if isinstance(part, Reason)))


class Refused(InputError):
    """A refusal whose reason also goes into a status."""

    def __init__(self, reason: Reason, field: str = "") -> None:
        super().__init__(reason.english(), field)
        self.reason = reason


class Cause(Model):
    code: str
    subjects: list[str] = []
    causes: list["Cause"] = []


class Explained(Model):
    """The base of every status and view that can give a reason. `explained` fills in its fields."""

    reason: str | None = None
    """In English. The wording may change; programs read `code`."""
    code: str | None = None
    subjects: list[str] | None = None
    """The ids and numbers that the reason speaks of."""
    causes: list[Cause] | None = None


def explained(reason: Reason | None) -> dict[str, Any]:
    if reason is None:
        return {}
    return {
        "reason": reason.english(),
        "code": reason.code,
        "subjects": list(reason.subjects) or None,
        "causes": [_cause(cause) for cause in reason.causes] or None,
    }


def _cause(reason: Reason) -> Cause:
    return Cause(code=reason.code, subjects=list(reason.subjects), causes=list(map(_cause, reason.causes)))
