"""A user's problem, function or nodes, in a form that can be compared and sent to a worker."""

import io
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import _lru_cache_wrapper, lru_cache
from typing import Any

import cloudpickle
from numba.core.serialize import ReduceMixin

from ._digest import Digester


@dataclass(frozen=True)
class Own:
    """A snapshot of a user's object. One that is read from a store has no `pickled` form."""

    name: str
    digest: str
    pickled: bytes = field(default=b"", compare=False, repr=False)

    @classmethod
    def of(cls, value: Any, name: str) -> "Own":
        """Hash and pickle `value` at one moment, so that the two describe the same code."""
        digester = Digester()
        try:
            digest = digester(value)[:16]
            return cls(name, digest, _by_value(value, digester))
        except (TypeError, pickle.PicklingError) as error:
            raise TypeError(
                f"{name!r} cannot be sent to a worker: {error}. "
                "Keep open files, locks and the like out of the variables that it reads."
            ) from error

    def load(self) -> Any:
        """Return a fresh copy of the object."""
        return pickle.loads(self.pickled)

    def __str__(self) -> str:
        return self.name


class _Pickler(cloudpickle.Pickler):
    """Sends cached and compiled functions as they are at this moment.

    Cloudpickle sends only the name of a cached function. Numba sends a compiled one under a name
    that it keeps for life, and a worker reuses the first that it saw, with its frozen globals.
    """

    def __init__(self, file: io.BytesIO, digest: str) -> None:
        super().__init__(file)
        self._digest = digest

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _lru_cache_wrapper):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, ReduceMixin):
            state = value._reduce_states()
            if "uuid" in state:  # runs of one snapshot still share a compilation
                state["uuid"] = f"{self._digest}-{state['uuid']}"
            return _compiled, (value._reduce_class(), state)
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**options)(function)


def _compiled(kind: Any, state: dict[str, Any]) -> Any:
    return kind._rebuild(**state)


def _by_value(value: Any, digester: Digester) -> bytes:
    """Include the user's modules, which a worker may lack or hold in another version."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in digester.modules if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickled = io.BytesIO()
        _Pickler(pickled, digester(value)).dump(value)
        return pickled.getvalue()
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
