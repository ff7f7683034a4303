"""Ids and the references to them."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from peakless.errors import MOST_FAULTS, Fault, InvalidRequest, pointer_to, quoted, refusal, suggestion
from peakless.factory.factory import Amounts

Item = TypeVar("Item")
Read = TypeVar("Read")


class Names:
    """The ids of one list of the request, such as the machines."""

    def __init__(self, noun: str, ids: Sequence[str]) -> None:
        self.ids = ids
        self._noun = noun
        self._indexes: dict[str, int] = {}
        for index, name in enumerate(ids):
            first = self._indexes.setdefault(name, index)
            if first != index:
                raise refusal(
                    f"/{noun}s/{index}/id",
                    f"{quoted(name)} is also the id of /{noun}s/{first}. Give each {noun} its own.",
                )

    def index(self, name: str, pointer: str) -> int:
        if name not in self._indexes:
            mend = suggestion(name, self.ids) or f" Add it to `{self._noun}s`."
            raise refusal(pointer, f"Unknown {self._noun} {quoted(name)}.{mend}")
        return self._indexes[name]

    def amounts(self, by_name: Mapping[str, float] | None, pointer: str, field: str) -> Amounts:
        if not by_name:
            return ()
        read = ((self.index(name, pointer + pointer_to(field, name)), amount) for name, amount in by_name.items())
        return tuple(sorted(each for each in read if each[1]))


def read_each(items: Sequence[Item], pointer: str, read: Callable[[Item, str], Read]) -> list[Read]:
    """Reads on past a bad item, so that one refusal lists the faults of many."""
    results: list[Read] = []
    faults: list[Fault] = []
    for index, item in enumerate(items):
        try:
            results.append(read(item, f"{pointer}/{index}"))
        except InvalidRequest as error:
            faults += error.errors
            if len(faults) >= MOST_FAULTS:
                break
    if faults:
        raise InvalidRequest(*faults)
    return results
