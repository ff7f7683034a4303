"""From a price file to a tariff."""

import re
from collections.abc import Sequence
from datetime import timedelta

from peakless.errors import UnreadableFile, quoted
from peakless.formats.series.dialects import unit_by_name
from peakless.formats.series.quotes import Quote
from peakless.formats.series.reader import UNIT_NAME, Reading, read_series
from peakless.formats.series.steps import as_steps, described, spans_of
from peakless.formats.series.units import PriceUnit, load_unit_in, money_in, price_unit_in
from peakless.formats.series.values import Quantity
from peakless.formats.tables.choosing import as_sentence
from peakless.formats.tables.table import text_of
from peakless.schema.files import PriceList, PriceOptions
from peakless.settings import Settings

_NAME = re.compile(
    r"price|preis|prix|pris|prijs|precio|preço|prezzo|hinta|cena|value|rate|cost|tarif|spot|ahead|\blb?mp|rrp|価格|プライス|цена|ціна"
)
# Other products, and parts of the price, which stand beside the one that a plant pays.
_ASIDE = re.compile(r"intraday|exc\w* vat|congestion|loss|system energy|volume|(?<![0-9][ -])\b(min|max|low|high)\b")
_KWH = {"kWh": 1, "MWh": 1_000}


def _unit_of(name: str) -> PriceUnit | None:
    return price_unit_in(unit_by_name(name)) or price_unit_in(name)


def read_prices(data: bytes, options: PriceOptions, settings: Settings, into: str | None = None) -> PriceList:
    """`into` is the unit of a tariff that they are to join."""
    given = None if options.unit is None else price_unit_in(options.unit)
    if options.unit is not None and (given is None or given.currency is None):
        raise UnreadableFile(
            f"The option `unit`: {quoted(options.unit)} is not known. Write a currency per MWh or kWh, such as "
            "EUR/MWh; ct/kWh and p/kWh are known too."
        )
    wanted = price_unit_in(into or "") or given

    def is_in_the_currency(name: str) -> bool:
        return (_unit_of(name) or (None,))[0] in (None, wanted.currency if wanted else "EUR")

    def is_no_price(name: str) -> bool:
        return bool(load_unit_in(name)) and not (money_in(name) or _unit_of(name) or _NAME.search(name.casefold()))

    quantity = Quantity("prices", _NAME, _ASIDE, is_no_price, _unit_of, [is_in_the_currency], options.zone)
    reading = read_series(data, options, quantity, settings)
    unit, factor, source = _settle_unit(reading, given, wanted)
    quotes = _with_whole_hours(reading.quotes) if reading.dialect.has_sparse_hours else reading.quotes
    steps = as_steps(spans_of(quotes), factor, reading.start, reading.end, "price")
    scaled = f", converted from {'hundredths of ' * (source.share < 1)}{unit[:3]}/{source.per}" * (factor != 1)
    return PriceList(
        unit=unit, prices=steps, read=as_sentence([*reading.notes, f"in {unit}{scaled}", described(steps)])
    )


def _settle_unit(reading: Reading, given: PriceUnit | None, wanted: PriceUnit | None) -> tuple[str, float, PriceUnit]:
    """The unit of the result, the factor from the file's numbers to it, and their own unit."""
    own, codes = reading.stated(UNIT_NAME), reading.stated("currency|währung|^curr$")
    first = next((text for row in reading.layout.rows if (text := text_of(row.at(reading.column)))), "")
    money = next(filter(None, map(money_in, [reading.name, *codes, re.sub("[^€£]", "", first)])), (None, 1))
    currency = next((code.upper() for code in codes if re.fullmatch("[A-Za-z]{3}", code)), None) or money[0] or ""
    per = re.search(r"[km]wh", " ".join([*own, unit_by_name(reading.name), reading.name]), re.IGNORECASE)
    in_title = {unit for text in reading.layout.title if (unit := price_unit_in(text))}
    stated = (
        _unit_of(reading.name)
        or next(filter(None, map(price_unit_in, own)), None)
        or (PriceUnit(currency, money[1], "kWh" if per[0][0] in "kK" else "MWh") if per and currency else None)
        or price_unit_in(reading.layout.table.name)
        or (in_title.pop() if len(in_title) == 1 else None)
        or (given._replace(share=money[1]) if given and money[1] < 1 else None)
    )
    source = stated or given
    named = (stated and stated.currency) or (currency if re.fullmatch("[A-Z]{3}", currency) else None)
    target = wanted or (stated and stated._replace(currency=named))
    if source is None or target is None or target.currency is None:
        missing = "unit" if stated is None else "currency"
        raise UnreadableFile(
            f"The file does not say its {missing}. Set the option `unit`, to {named or 'EUR'}/MWh for example."
        )
    for other in (named, given and given.currency):
        if other not in (None, target.currency):
            raise UnreadableFile(
                f"The file's prices are in {other}, not {target.currency}. Mend the option `unit`, or the tariff's."
            )
    return f"{target.currency}/{target.per}", source.share * _KWH[target.per] / _KWH[source.per], source


def _with_whole_hours(quotes: Sequence[Quote]) -> list[Quote]:
    split_hours = {quote.start.replace(minute=0) for quote in quotes if quote.start.minute and quote.value is not None}
    return [
        quote
        if quote.start.replace(minute=0) in split_hours
        else quote._replace(end=max(quote.start + timedelta(hours=1), quote.end or quote.start))
        for quote in quotes
        if quote.start.minute == 0 or quote.start.replace(minute=0) in split_hours
    ]
