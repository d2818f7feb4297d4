"""Pydantic's validation errors as one message that names the key, the cause and the cure."""

import difflib
from collections.abc import Iterator, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

Location = Sequence[str | int]

_BOUNDS = {"ge": "at least", "gt": "over", "le": "at most", "lt": "under"}
_UNITS = {
    "_mm_h": "mm/h", "_deg_s": "degrees a second", "_ghz": "GHz", "_mhz": "MHz", "_hz": "Hz",
    "_km": "km", "_mps": "m/s", "_ms": "milliseconds", "_m": "metres", "_s": "seconds",
    "_deg": "degrees", "_mrad": "mrad", "_w": "watts", "_k": "kelvin", "_dbi": "dBi",
    "_dbm": "dBm", "_db": "dB",
}  # fmt: skip
_KINDS = {
    "float_parsing": ("a number", "write it with a decimal point, and no unit"),
    "int_from_float": ("a whole number", "round it"),
    "bool_parsing": ("a switch", "write true or false"),
    "string_type": ("text", "put it in quotes"),
}


def describe(error: ValidationError, model: type[BaseModel]) -> str:
    """The first problem. Unknown keys come first, since a misspelt key is also a missing one."""
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    location = _without_union_tags(problem["loc"], model)
    cause = _cause(problem, location, model)
    return f"{_dotted(location)}: {cause}" if location else cause


def unit_of(key: str) -> str:
    """The unit that a key's name ends with, in words; empty if it has none."""
    return next((name for end, name in _UNITS.items() if key.endswith(end)), "")


def _dotted(location: Location) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{_shown(part)}" for part in location)
    return "".join(parts).removeprefix(".")


def _shown(key: str) -> str:
    return key if key.isidentifier() and len(key) < 60 else _brief(key)


def _brief(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _cause(problem: ErrorDetails, location: Location, model: type[BaseModel]) -> str:
    kind, context, given = problem["type"], problem.get("ctx", {}), _brief(problem["input"])
    key = next((part for part in reversed(location) if isinstance(part, str)), "")
    if kind == "extra_forbidden":
        return f"unknown key; {_nearest_key(key, _table_at(model, location[:-1]), model)}"
    if kind == "missing":
        return f"is required; add {_shape(key, _table_at(model, location[:-1]))}"
    if kind == "value_error":
        return str(context["error"])
    if bound := next((name for name in _BOUNDS if name in context), None):
        unit = f" {unit_of(key)}".rstrip()
        cure = "check the value and its unit" if unit else "correct it"
        return f"must be {_BOUNDS[bound]} {context[bound]:g}{unit}, but is {given}; {cure}"
    if kind == "literal_error":
        return f"{given} is not a choice; use {context['expected']}"
    if kind == "too_long":
        return f"has too many entries; the limit is {context['max_length']:,}"
    if kind == "too_short":
        return f"has too few entries; give at least {context['min_length']}"
    if kind in ("list_type", "tuple_type"):
        cure = f"write [[{key}]], with two brackets" if isinstance(problem["input"], dict) else ""
        return f"must be a list, not {given}; {cure or 'put the entries in [ ]'}"
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        keys = list(_table_at(model, location).model_fields)
        return f"must be a table, not {given}; write its keys, as in {{ {keys[0]} = ... }}"
    if kind in _KINDS:
        return f"must be {_KINDS[kind][0]}, but is {given}; {_KINDS[kind][1]}"
    return f"{problem['msg'].replace('Input should be', 'must be')}, but is {given}"


def _shape(key: str, table: type[BaseModel]) -> str:
    """How a missing key is written."""
    if _inner_table(table, key) is None:
        return "it"
    is_list = get_origin(table.model_fields[key].annotation) is list
    return f"a [[{key}]] table" if is_list else f"a [{key}] table"


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)


def _inner_table(table: type[BaseModel] | None, key: str) -> type[BaseModel] | None:
    field = table.model_fields.get(key) if table else None
    return next(_tables_in(field.annotation), None) if field else None


def _table_at(model: type[BaseModel], location: Location) -> type[BaseModel]:
    for part in location:
        if isinstance(part, str):
            model = _inner_table(model, part) or model
    return model


def _without_union_tags(location: Location, model: type[BaseModel]) -> Location:
    """Pydantic adds the name of the type that it tried to the location of a union's error."""
    table: type[BaseModel] | None = model
    for index, part in enumerate(location):
        if isinstance(part, str):
            if table is None:
                return location[:index]
            table = _inner_table(table, part)
    return location


def _all_keys(table: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for key in table.model_fields:
        yield prefix + key
        if inner := _inner_table(table, key):
            yield from _all_keys(inner, f"{prefix}{key}.")


def table_keys(model: type[BaseModel]) -> set[str]:
    """The keys, at any depth, that hold a table or a list of tables."""
    return {part for name in _all_keys(model) for part in name.split(".")[:-1]}


def _nearest_key(key: str, table: type[BaseModel], model: type[BaseModel]) -> str:
    keys = list(table.model_fields)
    elsewhere = [
        name for root in (table, model) for name in _all_keys(root) if name.endswith(f".{key}")
    ]
    if key in model.model_fields:
        return f"did you mean the top-level {key}? It goes above the first [table]"
    stem = key.lower().rpartition("_")[0] or key.lower()
    same_stem = [name for name in keys if name.rpartition("_")[0] in (stem, key.lower())]
    near = elsewhere or same_stem or difflib.get_close_matches(key.lower(), keys, n=1, cutoff=0.5)
    return f"did you mean {near[0]}?" if near else f"the keys here are {', '.join(keys)}"
