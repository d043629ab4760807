"""Work that is kept with a space, since many loads on one space ask alike."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..._types import Array

Result = TypeVar("Result")


class Memo:
    """Remembers the last request of each name."""

    def __init__(self) -> None:
        self._last: dict[Hashable, tuple[Sequence[Array], Any]] = {}

    def recall(self, name: Hashable, given: Sequence[Array], work: Callable[[], Result]) -> Result:
        """Do some work, unless the last of its name was `given` the same arrays."""
        if not self._is_last(name, given):
            self._last[name] = given, work()
        return self._last[name][1]  # type: ignore[no-any-return]

    def is_repeated(self, name: Hashable, given: Sequence[Array]) -> bool:
        """Note a request, and say whether the last of its name was `given` the same arrays."""
        is_repeated = self._is_last(name, given)
        self._last[name] = given, None
        return is_repeated

    def _is_last(self, name: Hashable, given: Sequence[Array]) -> bool:
        return name in self._last and all(map(np.array_equal, self._last[name][0], given))
