"""Finds what an option names, as a person would write it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import islice

from peakless.errors import UnreadableFile, quoted
from peakless.formats.tables.table import Row, text_of


class NotInFile(UnreadableFile):
    """An option names a sheet or a column that this file lacks. Another file of the command may have it."""

    def __init__(self, message: str, option: str, value: str) -> None:
        super().__init__(message)
        self.option, self.value = option, value


def listed(names: Collection[str], most: int = 30) -> str:
    return ", ".join(map(quoted, islice(names, most))) + f" and {len(names) - most:,} more" * (len(names) > most)


def folded(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name[:300]).casefold())


def label_of(name: str) -> str:
    """Without its unit, and whatever follows that."""
    return re.split(r" ?[\[(\uff08]", name)[0]


def match_name(wanted: str, names: Sequence[str]) -> int | None:
    """As it is written; else apart from case and punctuation; else without its unit, or the keys above it."""
    for form in (
        str.strip,
        folded,
        lambda name: folded(label_of(name)),
        lambda name: folded(label_of(name).rpartition(".")[2]),
    ):
        goal = wanted.strip() if form is str.strip else folded(wanted)
        matches = [at for at, name in enumerate(names) if goal and form(name) == goal]
        if len(matches) > 1:
            raise UnreadableFile(
                f"{quoted(wanted)} fits {listed([names[at] for at in matches])}. Give the whole name, or rename one."
            )
        if matches:
            return matches[0]
    return None


def split_pair(pair: str, option: str, form: str) -> tuple[str, str]:
    name, sign, value = pair.partition("=")
    if not sign or not name.strip():
        raise UnreadableFile(f"The option `{option}` is written {form}, not {quoted(pair)}.")
    return name.strip(), value.strip()


def rows_where(names: Sequence[str], rows: list[Row], conditions: Sequence[str], notes: list[str]) -> list[Row]:
    """Conditions on one column are alternatives."""
    names = [name or f"column {at + 1}" for at, name in enumerate(names)]
    wanted: dict[int, dict[str, str]] = defaultdict(dict)
    for condition in conditions:
        name, value = split_pair(condition, "where", "NAME=VALUE")
        if (column := match_name(name, names)) is None:
            has = listed(names)
            raise NotInFile(f"The option `where`: there is no column {quoted(name)}, only {has}.", "where", condition)
        wanted[column][value.casefold()] = value
    count = len(rows)
    for column, values in wanted.items():
        kept = [row for row in rows if text_of(row.at(column)).casefold() in values]
        if not kept:
            has = listed(dict.fromkeys(text_of(row.at(column)) for row in rows))
            raise UnreadableFile(
                f"The option `where`: {quoted(names[column])} is never {listed(values.values())}. It has {has}."
            )
        rows = kept
    notes += [f"{len(rows):,} of {count:,} rows, where {listed(conditions)}"] * bool(conditions)
    return rows


def as_sentence(notes: Sequence[str]) -> str:
    return f"Read {'; '.join(dict.fromkeys(notes))}."
