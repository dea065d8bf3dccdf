"""A strict twin of a message's model, which msgspec reads several times as fast as pydantic reads the model.

The twin takes only what the model takes unchanged. All else is left to the model, to coerce or to explain.
"""

from collections.abc import Callable
from functools import cache
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec
from pydantic import AliasChoices, BaseModel
from pydantic.fields import FieldInfo

_LIMITS = ("ge", "lt", "max_length", "pattern")


@cache
def twin(model: type[BaseModel]) -> Any:
    """A struct with the model's attributes. The model may have no validators of its own."""
    fields: list[tuple[str, Any, Any]] = []
    respelt = []
    for name, field in model.model_fields.items():
        kind = _translated(field.annotation, field.metadata)
        default = msgspec.NODEFAULT if field.is_required() else field.default
        if isinstance(field.validation_alias, AliasChoices):
            first, second = map(str, field.validation_alias.choices)
            fields.append((name, kind, msgspec.field(name=first, default=msgspec.UNSET)))
            fields.append((f"{name}_respelt", kind, msgspec.field(name=second, default=default)))
            respelt.append((name, f"{name}_respelt"))
        else:
            fields.append((name, kind, msgspec.field(name=field.alias, default=default)))
    methods = {"__post_init__": _merging(respelt)} if respelt else {}
    return msgspec.defstruct(model.__name__, fields, namespace=methods, kw_only=True, gc=False)


def _merging(respelt: list[tuple[str, str]]) -> Callable[[Any], None]:
    def merge(struct: Any) -> None:
        for name, other in respelt:
            if getattr(struct, name) is msgspec.UNSET:
                setattr(struct, name, getattr(struct, other))

    return merge


def _translated(kind: Any, constraints: list[Any]) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated:
        more = [each for note in inner[1:] for each in (note.metadata if type(note) is FieldInfo else [note])]
        return _translated(inner[0], constraints + more)
    if origin in (Union, UnionType):
        (present,) = (each for each in inner if each is not type(None))
        return _translated(present, constraints) | None
    if origin is list:
        kind = list[_translated(inner[0], [])]  # type: ignore[misc]
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        kind = twin(kind)
    limits = {
        key: value
        for each in constraints
        for key in _LIMITS
        if (value := getattr(each, key, None)) is not None
    }
    if "pattern" in limits:
        # Unlike pydantic's, Python's expressions let a last line break and half a surrogate pair through.
        limits["pattern"] = limits["pattern"].replace("$", r"\Z").replace("[^", r"[^\ud800-\udfff")
    return Annotated[kind, msgspec.Meta(**limits)] if limits else kind
