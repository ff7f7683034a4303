"""Bidding zones, by their codes, their EIC codes and their names."""

import re
from collections.abc import Collection

from peakless.errors import UnreadableFile, quoted
from peakless.formats.tables.choosing import folded, listed

_ZONES = """
AT 10YAT-APG------L Austria Österreich
BE 10YBE----------2 Belgium Belgien
BG 10YCA-BULGARIA-R Bulgaria
CH 10YCH-SWISSGRIDZ Switzerland Schweiz
CZ 10YCZ-CEPS-----N Czechia CzechRepublic Tschechien
DE-LU 10Y1001A1001A82H Deutschland/Luxemburg Germany/Luxembourg Germany Deutschland GER DE
DE-AT-LU 10Y1001A1001A63L
DK1 10YDK-1--------W Dänemark1 Denmark1
DK2 10YDK-2--------M Dänemark2 Denmark2
EE 10Y1001A1001A39I Estonia
ES 10YES-REE------0 Spain España español
FI 10YFI-1--------U Finland
FR 10YFR-RTE------C France Frankreich Francia
GB 10YGB----------A
GR 10YGR-HTSO-----Y Greece
HR 10YHR-HEP------M Croatia
HU 10YHU-MAVIR----U Hungary Ungarn
IE-SEM 10Y1001A1001A59C Ireland IE
IT-NORTH 10Y1001A1001A73I IT-NORD Italien(Nord) NorthernItaly
IT-CENTRE-NORTH 10Y1001A1001A70O IT-CNOR
IT-CENTRE-SOUTH 10Y1001A1001A71M IT-CSUD
IT-SOUTH 10Y1001A1001A788 IT-SUD
IT-CALABRIA 10Y1001C--00096J IT-CALA
IT-SICILY 10Y1001A1001A75E IT-SICI
IT-SARDINIA 10Y1001A1001A74G IT-SARD
LT 10YLT-1001A0008Q Lithuania
LV 10YLV-1001A00074 Latvia
ME 10YCS-CG-TSO---S Montenegro
MK 10YMK-MEPSO----8
NL 10YNL----------L Netherlands Niederlande
NO1 10YNO-1--------2
NO2 10YNO-2--------T Norwegen2 Norway2
NO3 10YNO-3--------J
NO4 10YNO-4--------9
NO5 10Y1001A1001A48H
PL 10YPL-AREA-----S Poland Polen
PT 10YPT-REN------W Portugal portugués
RO 10YRO-TEL------P Romania
RS 10YCS-SERBIATSOV Serbia
SE1 10Y1001A1001A44P
SE2 10Y1001A1001A45N
SE3 10Y1001A1001A46L
SE4 10Y1001A1001A47J Schweden4 Sweden4
SI 10YSI-ELES-----O Slovenia Slowenien
SK 10YSK-SEPS-----K Slovakia
"""
_CODE_OF = {folded(name): line.split()[0] for line in _ZONES.splitlines() for name in line.split()}


def _key(name: str) -> str:
    plain = folded(re.sub(r"(?i)^bzn\|", "", name))
    return _CODE_OF.get(plain, plain)


def is_zone(name: str) -> bool:
    return folded(name) in _CODE_OF and name.upper() != "NO"


def shown(name: str) -> str:
    """An EIC code with the name that people know."""
    return f"{_key(name)} ({name})" if name.startswith("10Y") and folded(name) in _CODE_OF else name


def zones_in(text: str) -> list[str]:
    """Those that a header or a title mentions. Two letters are a word too, unless they alone are capitals."""
    words = re.findall(r"[^\W_]+(?:[-/_][A-Za-z]{2}\b)*", text[:300])
    found = (word for word in words if len(word) > 2 or (word.isupper() and not text.isupper()))
    return list(dict.fromkeys(_key(word) for word in found if folded(word) in _CODE_OF))


def matching(wanted: str, names: Collection[str]) -> list[str]:
    """By the whole name; else by a zone or by words in it; else by a part that is too long to be there by chance."""
    goal, part = _key(wanted), wanted.strip().casefold()
    as_words = re.compile(rf"(?<![^\W_]){re.escape(part)}(?![^\W_])")
    for fits in (
        lambda name: name.casefold() == part,
        lambda name: _key(name) == goal,
        lambda name: goal in zones_in(name) or as_words.search(name.casefold()),
        lambda name: (len(part) > 3 or not part.isascii()) and part in name.casefold(),
    ):
        if goal and (matches := [name for name in names if fits(name)]):
            return matches
    return []


def not_among(wanted: str, names: Collection[str]) -> UnreadableFile:
    has = listed([*map(shown, names)])
    return UnreadableFile(f"{quoted(wanted)} is not one of the file's zones: {has}. Mend the option `zone`.")
