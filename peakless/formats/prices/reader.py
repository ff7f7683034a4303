"""From a price file of any known format to a tariff."""

import re
from datetime import UTC, datetime, tzinfo

from peakless.errors import InvalidRequest, UnreadableFile, quoted
from peakless.factory.clock import clock_shift, read_zone
from peakless.formats import json_text
from peakless.formats.moments import MomentReader
from peakless.formats.prices.entsoe_xml import read_entsoe_xml
from peakless.formats.prices.feeds import feed_as_table
from peakless.formats.prices.layout import find_layout
from peakless.formats.prices.quotes import Quotes, Unit, unit_in
from peakless.formats.prices.rows import read_rows
from peakless.formats.prices.series import as_series
from peakless.formats.tables import is_workbook, read_tables
from peakless.schema.prices import PriceList, PriceOptions
from peakless.settings import Settings


def read_prices(data: bytes, options: PriceOptions, settings: Settings) -> PriceList:
    try:
        zone = None if options.timezone is None else read_zone(options.timezone, "")
    except InvalidRequest as error:
        raise UnreadableFile(f"The option `timezone`: {error}") from None
    wanted = None if options.unit is None else unit_in(options.unit)
    if options.unit is not None and (wanted is None or wanted.currency is None):
        raise UnreadableFile(
            f"The option `unit`: {quoted(options.unit)} is not known. Write a currency per MWh or kWh, such as "
            "EUR/MWh; ct/kWh and p/kWh are known too."
        )
    start, end = (_read_limit(options, name, zone) for name in ("start", "end"))
    quotes, stated = _read_quotes(data, options, wanted and wanted.currency, zone, settings)
    unit, factor = _settle_unit(stated, wanted)
    return PriceList(unit=unit, prices=as_series(quotes, factor, start, end))


def _read_quotes(
    data: bytes, options: PriceOptions, currency: str | None, zone: tzinfo | None, settings: Settings
) -> Quotes:
    text = "" if is_workbook(data) else json_text.decode(data).lstrip()
    if text.startswith("<"):
        return read_entsoe_xml(text, options.zone)
    is_json = re.match(r"\{|\[\s*[{\]]", text)
    for table in [feed_as_table(json_text.parse(text, settings))] if is_json else read_tables(data):
        if layout := find_layout(table):
            return read_rows(layout, table.separator, options, currency, zone)
    raise UnreadableFile(
        "No prices were found. The file should be from ENTSO-E, SMARD, Nord Pool, aWATTar, Octopus or Energinet, "
        "or a table with a date and time, such as 2026-06-01 08:00, and a price in each row."
    )


def _read_limit(options: PriceOptions, name: str, zone: tzinfo | None) -> datetime | None:
    if (text := getattr(options, name)) is None:
        return None
    # In a URL, a + that was not escaped arrives as a space.
    text, place = re.sub(r"(T[0-9:.]+) ([0-9]{2}:?[0-9]{2})$", r"\1+\2", text.strip()), f"The option `{name}`"
    moment = MomentReader([text], options.date_order).read(text, place)
    if moment.tzinfo is None and (zone is None or clock_shift(moment, zone)):
        mend = "Add one" if zone else "Add one, or set the option `timezone`"
        raise UnreadableFile(f"{place}: {quoted(text)} needs an offset. {mend}.")
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


def _settle_unit(stated: Unit | None, wanted: Unit | None) -> tuple[str, float]:
    """The unit of the result, and the factor from the file's numbers to it."""
    source, target = stated or wanted, wanted or stated
    if source is None or target is None or target.currency is None:
        missing = "unit" if stated is None else "currency"
        raise UnreadableFile(f"The file does not say its {missing}. Set the option `unit`, to EUR/MWh for example.")
    if source.currency not in (None, target.currency):
        raise UnreadableFile(
            f"The file's prices are in {source.currency}, not {target.currency}. Mend the option `unit`."
        )
    kwh = {"kWh": 1, "MWh": 1_000}
    return f"{target.currency}/{target.per}", source.share * kwh[target.per] / kwh[source.per]
