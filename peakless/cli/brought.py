"""The files that `peakless solve` is given beside the plant, and which option is for which."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from peakless.cli.files import naming, read_file
from peakless.errors import PeaklessError
from peakless.formats.tables.choosing import NotInFile
from peakless.schema.base import RequestModel, validate
from peakless.schema.files import LoadOptions, PriceOptions, TaskOptions

Content = TypeVar("Content")

_MODELS: dict[str, type[RequestModel]] = {
    "prices": PriceOptions,
    "base-load": LoadOptions,
    "generation": LoadOptions,
    "tasks": TaskOptions,
}
_FOR_ONE_FILE = ("unit", "column", "stamps")


class Brought:
    """An option's value may begin with the role of its file, as in `generation:kW`."""

    def __init__(self, files: Mapping[str, Path | None], options: Mapping[str, Sequence[str]]) -> None:
        self.files = {role: path for role in _MODELS if (path := files.get(role)) is not None}
        self.contents: dict[str, bytes] = {}
        """Of those that are read already."""
        self._own: dict[str, list[tuple[str, str]]] = {role: [] for role in self.files}
        self._takers: dict[tuple[str, str], int] = {}
        for name, values in options.items():
            for value in values:
                self._assign(name, value)

    def _assign(self, name: str, value: str) -> None:
        role, colon, rest = value.partition(":")
        roles = [each for each in self.files if name in _MODELS[each].model_fields]
        if colon and role in _MODELS:
            roles, value = [role] * (role in roles), rest
        elif name in _FOR_ONE_FILE:
            roles = roles[:1] if "prices" in roles else roles
            if len(roles) > 1:
                raise PeaklessError(f"Say which file --{name} is for, as in --{name} {roles[0]}:{value}.")
        if not roles:
            needs = " or ".join(f"--{each}" for each, model in _MODELS.items() if name in model.model_fields)
            raise PeaklessError(f"--{name.replace('_', '-')} is for the file of {needs}. Give that, or leave this out.")
        self._takers[name, value] = len(roles)
        for each in roles:
            self._own[each].append((name, value))

    def read(self, role: str, read: Callable[[bytes, Any], Content], **usual: str | None) -> Content:
        """A sheet or a column that this file lacks may be meant for another."""
        path, own = self.files[role], self._own[role]
        data = self.contents[role] if role in self.contents else read_file(path)
        with naming(path, role * (role != "prices" and len(self.files) > 1)):
            while True:
                lists = {name: [value for each, value in own if each == name] for name, _ in own}
                given = {name: values if name in ("where", "map") else values[-1] for name, values in lists.items()}
                try:
                    return read(data, validate(_MODELS[role], usual | given))
                except NotInFile as error:
                    key = error.option, error.value
                    self._takers[key] -= 1
                    if not self._takers[key]:
                        raise
                    own.remove(key)
