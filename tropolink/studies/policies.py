"""Users' policies as bytes that any worker can load, with digests that notice an edit."""

import hashlib
import io
import os
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from tropolink.errors import InputError
from tropolink.modem.policy import Policies
from tropolink.scenario.links import Link

_INSTALLED = tuple(
    f"{Path(folder)}{os.sep}"
    for folder in (
        *site.getsitepackages(),
        site.getusersitepackages(),
        sysconfig.get_path("stdlib"),
        str(Path(__file__).parents[1]),
    )
)
_NOT_BEHAVIOUR = ("__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl")


class PackedPolicies:
    """The user's own code travels by value. What is installed must be installed on workers too."""

    def __init__(self, policies: Policies) -> None:
        self.given = policies
        self._digests: dict[str, str] = {}
        own_modules: set[ModuleType] = set()
        try:
            for name, policy in policies.items():
                fingerprint = _Fingerprint(own_modules)
                fingerprint.dump(policy)
                self._digests[name] = hashlib.sha256(fingerprint.file.getvalue()).hexdigest()
            with _by_value(own_modules):
                self.packed: bytes = cloudpickle.dumps(dict(policies))
        except (pickle.PickleError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"a policy cannot be sent to the workers ({error}); "
                "open files and connections in its start method, not when it is defined"
            ) from error

    def digest(self, link: Link) -> str:
        """Empty for a built-in policy."""
        return self._digests.get(link.adaptation, "")


class _Fingerprint(pickle.Pickler):
    """Pickles the user's code as what it does: bytecode, constants and the values that it names.

    Cloudpickle's own bytes will not serve, since they differ from one process to the next.
    """

    def __init__(self, own_modules: set[ModuleType]) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file)
        self._own_modules = own_modules

    def persistent_id(self, value: Any) -> Any:
        # The order of a set changes with the process.
        return repr(sorted(map(repr, value))) if type(value) in (set, frozenset) else None

    def reducer_override(self, value: Any) -> Any:
        parts = self._parts(value)
        # As the state of an empty list, parts may refer back to what they are part of.
        return NotImplemented if parts is None else (list, (), parts)

    def _parts(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        if isinstance(value, ModuleType):
            return (_public(vars(value)),) if self._is_own(value.__name__) else (value.__name__,)
        if isinstance(value, type | FunctionType) and value is not list:
            if isinstance(value, type):
                if not self._is_own(value.__module__):
                    return value.__module__, value.__qualname__
                members = {k: v for k, v in vars(value).items() if k not in _NOT_BEHAVIOUR}
                return value.__bases__, members
            if not self._is_own(value.__module__):
                return value.__module__, value.__qualname__
            named = {
                n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__
            }
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return value.__code__, value.__defaults__, value.__kwdefaults__, cells, _public(named)
        if hasattr(value, "py_func"):  # Compiled by numba, which pickles it with a random name.
            return (value.py_func,)
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        return None if reducer is None else (reducer(value)[1:],)

    def _is_own(self, module_name: str | None) -> bool:
        module = sys.modules.get(module_name or "")
        if module is None or module_name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if file is None or file.startswith(_INSTALLED):
            return False
        self._own_modules.add(module)
        return True


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _public(names: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in names.items() if not name.startswith("__")}


@contextmanager
def _by_value(modules: set[ModuleType]) -> Iterator[None]:
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
