"""The layouts in which markets and meters hand out their series, each with numbers of our own."""

import gzip
import io
import zipfile
from datetime import date, datetime, time

import pytest
import xlwt

from peakless.errors import UnreadableFile
from tests.formats.files import BERLIN, lines, load, plain, prices, workbook

USD, EUR = {"unit": "USD/MWh"}, {"unit": "EUR/MWh"}
CHICAGO = {"timezone": "America/Chicago"} | USD
DAY = [*range(101, 125)]
HOURS = ",".join(map(str, range(1, 25)))
ERCOT = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag"
CLEAN = "start,price [EUR/MWh]\n2026-06-01T00:00Z,1\n2026-06-01T01:00Z,2\n"
T0, T1, T2, T3 = (f"2026-06-01T0{hour}:00:00Z" for hour in range(4))
ONE_TWO = "06-01 00:00", 60, [1, 2]


def row(values, separator=","):
    return separator.join(map(str, values))


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return file.getvalue()


def old_workbook():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Prices")
    formats = [xlwt.easyxf(num_format_str=each) for each in ("dd.mm.yyyy", "hh:mm", "0.00")]
    for at, cells in enumerate(
        [["Day", "Time (UTC)", "EUR/MWh"], *([date(2026, 6, 1), time(n), n + 1] for n in (0, 1))]
    ):
        for column, cell in enumerate(cells):
            sheet.write(at, column, cell, formats[column])
    book.save(file)
    return file.getvalue()


PRICES = {
    "ercot-spring": (
        lines(
            ERCOT,
            (
                f"03/08/2026,{hour:02}:00,{hub},{hour * sign},N"
                for hour in (1, 2, 4)
                for hub, sign in (("HB_A", 1), ("HB_B", -1))
            ),
        ),
        CHICAGO | {"where": ["settlement point=hb_a"]},
        ("03-08 06:00", 60, [1, 2, 4]),
    ),
    "ercot-autumn": (
        lines(ERCOT, (f"11/01/2026,{hour:02}:00,HB_A,{at},N" for at, hour in enumerate((1, 2, 2, 3)))),
        CHICAGO | {"zone": "HB_A"},
        ("11-01 05:00", 60, [0, 1, 2, 3]),
    ),
    "ercot-quarters": (
        lines(
            "Delivery Date,Delivery Hour,Delivery Interval,Settlement Point Price",
            (f"06/15/2026,{h},{q},{h}.{q}" for h in (1, 2) for q in (1, 2, 3, 4)),
        ),
        CHICAGO,
        ("06-15 05:00", 15, [1.1, 1.2, 1.3, 1.4, 2.1, 2.2, 2.3, 2.4]),
    ),
    "caiso": (
        zipped(
            a=lines(
                "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,LMP_TYPE,MW",
                f"{T1},{T2},2026-05-31,19,LMP,2",
                f"{T0},{T1},2026-05-31,18,MCC,9",
                f"{T0},{T1},2026-05-31,18,LMP,1",
            )
        ),
        USD | {"where": ["LMP_TYPE=LMP"], "column": "MW"},
        ONE_TWO,
    ),
    "pjm": (
        lines(
            "datetime_beginning_utc,datetime_beginning_ept,pnode_id,zone,system_energy_price_da,total_lmp_da,congestion_price_da",
            "6/1/2026 12:00:00 AM,5/31/2026 8:00:00 PM,51288,,9,1,8",
            "6/1/2026 1:00:00 AM,5/31/2026 9:00:00 PM,51288,,9,2,7",
        ),
        USD,
        ONE_TWO,
    ),
    "nyiso": (
        lines(
            "Time Stamp,Time Zone,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)",
            (
                f"11/01/2026 01:00,{zone},{name},61757,{price},9"
                for zone, price in (("EST", 2), ("EDT", 1))
                for name in ("WEST", "N.Y.C.")
            ),
        ),
        USD | {"zone": "N.Y.C."},
        ("11-01 05:00", 60, [1, 2]),
    ),
    "aemo": (
        lines(
            "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
            "SA1,2026/01/01 00:05:00,1379,1,TRADE",
            "SA1,2026/01/01 00:10:00,1367,2,TRADE",
        ),
        {"unit": "AUD/MWh", "timezone": "Australia/Adelaide"},
        ("12-31 14:00", 5, [1, 2]),
    ),
    "jepx": (
        lines(
            "受渡日,時刻コード,約定総量(kWh),システムプライス(円/kWh),エリアプライス東京(円/kWh)",
            (f"2026/06/01,{n},20170123,9,{n}" for n in range(1, 49)),
        ).encode("cp932"),
        {"timezone": "Asia/Tokyo", "zone": "東京"},
        ("05-31 15:00", 30, [*range(1, 49)]),
    ),
    "omie": (
        lines(
            "OMIE;Fecha Emisión :14/06/2026 - 13:10;;15/06/2026;Precio del mercado diario (EUR/MWh);;",
            "",
            ";" + HOURS.replace(",", ";") + ";",
            f"Precio en el sistema español (EUR/MWh);{row(DAY, ',0;')};",
            f"Precio en el sistema portugués (EUR/MWh);{row([9] * 24, ';')};",
            f"Energía total (MWh);{row([5] * 24, ';')};",
        ).encode("cp1252"),
        {"timezone": "Europe/Madrid", "zone": "ES"},
        ("06-14 22:00", 60, DAY),
    ),
    "omie-no-header": (
        lines("MARGINALPDBC;", (f"2026;06;15;{n};9.5;{100 + n};" for n in range(1, 25)), "*"),
        EUR | {"timezone": "Europe/Madrid", "column": "column 6"},
        ("06-14 22:00", 60, DAY),
    ),
    "esios": (
        lines(
            "id;name;geoid;geoname;value;datetime",
            (f"600;Precio;{geo};{n};{at}" for n, at in ((1, T0), (2, T1)) for geo in ("3;España", "2;Francia")),
        ),
        EUR | {"zone": "ES"},
        ONE_TWO,
    ),
    "compact-days-and-a-short-day": (
        lines("Data;Ora;PUN", (f"20260329;{n};{n}" for n in range(1, 24))),
        EUR | {"timezone": "Europe/Rome"},
        ("03-28 23:00", 60, [*range(1, 24)]),
    ),
    "quarters-on-a-long-day": (
        lines("Date,Period,EUR/MWh", (f"2026-10-25,{n},{n}" for n in range(100))),
        BERLIN,
        ("10-24 22:00", 15, [*range(100)]),
    ),
    "across-with-3a-and-3b": (
        lines(
            "Prices in EUR/MWh",
            f"Day,Hour 1,Hour 2,Hour 3A,Hour 3B,{row(f'Hour {n}' for n in range(4, 25))},Base",
            f"25.10.2026,{row(range(25))},9",
            f"24.10.2026,{row([*DAY[:3], '', *DAY[3:]])},9",
        ),
        BERLIN,
        ("10-23 22:00", 60, [*DAY, *range(25)]),
    ),
    "across-with-a-filler": (
        lines(f"EUR/MWh,{row(f'{n:02}:00' for n in range(24))}", f"2026-03-29,{row([*DAY[:2], 0, *DAY[3:]])}"),
        BERLIN,
        ("03-28 23:00", 60, DAY[:2] + DAY[3:]),
    ),
    "across-with-an-empty-last-hour": (
        lines(f"Date,Zone,{HOURS},25", f"2026-03-29,AT,{row([9] * 23)},,", f"2026-03-29,DE-LU,{row(DAY[:23])},,"),
        BERLIN | EUR | {"zone": "DE_LU"},
        ("03-28 23:00", 60, DAY[:23]),
    ),
    "the-day-in-the-title": (
        lines(
            "Delivery day: 1 June 2026",
            "Hours;SE3;SE4",
            ";EUR/MWh;EUR/MWh",
            "02 - 03;9;1",
            "03 - 04;9;2",
            "Min;9;1",
            "Average;9;1,5",
        ),
        BERLIN | {"zone": "SE4"},
        ONE_TWO,
    ),
    "a-date-for-each-day": (
        lines(
            "Date,From,To,EUR/MWh",
            "01/06/2026,23:00,23:59,1",
            "02/06/2026,00:00,00:59,2",
            ",01:00,01:59,3",
            ",Total,,6",
        ),
        {"timezone": "UTC"},
        ("06-01 23:00", 60, [1, 2, 3]),
    ),
    "a-title-with-a-date-and-a-number": (lines("Created,2026-05-31 12:00,Version,3", CLEAN), {}, ONE_TWO),
    "ends-by-option": (CLEAN.replace("start", "time"), {"stamps": "end"}, ("05-31 23:00", 60, [1, 2])),
    "no-zone-named": (CLEAN, {"zone": "DK1"}, ONE_TWO),
    "energy-charts": ({"unix_seconds": [1780272000, 1780275600], "price": [1, 2], "unit": "EUR / MWh"}, {}, ONE_TWO),
    "tibber": (
        {
            "homes": [
                {
                    "info": {
                        "current": {"total": 1, "startsAt": T0},
                        "today": [{"total": 1, "tax": 9, "startsAt": T0}],
                        "tomorrow": [{"total": 2, "tax": 9, "startsAt": T1}],
                    }
                }
            ]
        },
        EUR | {"column": "total"},
        ONE_TWO,
    ),
    "smard-pairs": (
        {"meta": {"created": 1780272000000}, "series": [[1780272000000, 1], [1780275600000, 2], [1780279200000, None]]},
        EUR,
        ONE_TWO,
    ),
    "keyed-by-zone-and-time": (
        {"unit": "EUR/MWh", "SE3": {T0: 9, T1: 9}, "SE4": {T0: 1, T1: 2}},
        {"zone": "SE4"},
        ONE_TWO,
    ),
    "blocks-beside-hours": (
        {
            "blocks": [{"from": T0, "to": T2, "price": 1.5}],
            "hours": [{"from": T0, "to": T1, "price": 1}, {"from": T1, "to": T2, "price": 2}],
        },
        EUR,
        ONE_TWO,
    ),
    "days-of-hours": (
        {"days": [{"date": "2026-06-01", "hours": [{"hour": 0, "price": 1}, {"hour": 1, "price": 2}]}]},
        EUR | {"timezone": "UTC"},
        ONE_TWO,
    ),
    "windows-1251": (
        lines("Дата;Час;Цена, руб/МВт·ч", "01.06.2026;0;1", "01.06.2026;1;2").encode("cp1251"),
        {"timezone": "UTC", "column": "Цена, руб/МВт·ч"},
        ONE_TWO,
    ),
    "windows-1250": (CLEAN.replace("price [EUR", "Cena [zł").encode("cp1250"), {"unit": "PLN/MWh"}, ONE_TWO),
    "gzip": (gzip.compress(CLEAN.encode()), {}, ONE_TWO),
    "xls": (old_workbook(), {}, ONE_TWO),
    "html": (
        f"<table><tr><td><table><tr><th>start<th>EUR/MWh<tr><td>{T0}<td><b>1</b><tr><td>{T1}<td>&nbsp;2</table></table>",
        {},
        ONE_TWO,
    ),
    "a-sheet-by-name": (
        workbook(
            [["time", "EUR/MWh"], [T0, 9], [T1, 9]],
            [["time", "EUR/MWh"], [datetime(2026, 6, 1, 2), 1], [datetime(2026, 6, 1, 3), 2]],
        ),
        BERLIN | {"sheet": "sheet2"},
        ONE_TWO,
    ),
}


@pytest.mark.parametrize("name", PRICES)
def test_a_layout_of_prices(name):
    content, options, expected = PRICES[name]
    assert plain(prices(content, **options).prices) == expected


SUN = {"2026-06-01 05:30:00": 0, "2026-06-01 06:00:00": 2000, "2026-06-01 07:00:00": 6000, "2026-06-01 07:20:00": 0}
SUN_ENERGY = dict(zip(SUN, [0, 500, 4000, 1000], strict=True))
FORECAST = {
    "result": {"watts": SUN, "watt_hours_period": SUN_ENERGY, "watt_hours_day": {"2026-06-01": 5500}},
    "message": {"info": BERLIN},
}
LOADS = {
    "instants": (FORECAST, {}, ("06-01 03:00", 60, [0.5, 4, 1])),
    "energies-since-the-last": (FORECAST, {"column": "watt_hours_period"}, ("06-01 03:00", 60, [0.5, 4, 1])),
    "the-night-around": (
        FORECAST,
        {"start": T1, "end": "2026-06-01T07:00Z"},
        ("06-01 01:00", 60, [0, 0, 0.5, 4, 1, 0]),
    ),
    "period-ends": ({"forecasts": [{"pv": 1, "period_end": T1}, {"pv": 2, "period_end": T2}]}, {"unit": "kW"}, ONE_TWO),
    "a-counter": (lines("Zeit;Zählerstand [kWh]", f"{T0};1000,5", f"{T1};1001,5", f"{T2};1003,5"), {}, ONE_TWO),
    "beside-reactive-power": (lines("time,Q [kvar],P [MW],status", f"{T0},7,0.001,0", f"{T1},7,0.002,0"), {}, ONE_TWO),
    "what-the-clock-shows-in-spring": (
        lines("Datum;bis;kWh", (f"29.03.2026;{at};1" for at in ("01:30", "01:45", "03:00", "03:15"))),
        BERLIN,
        ("03-29 00:15", 15, [4] * 4),
    ),
    "what-the-clock-shows-in-autumn": (
        lines(
            "end;kW",
            (f"25.10.2026 {at};{n}" for n, at in enumerate(("01:30", "02:00", "02:30", "02:00", "02:30", "03:00"))),
        ),
        BERLIN,
        ("10-24 23:00", 30, [*range(6)]),
    ),
    "midnight-under-the-old-date": (
        lines("Datum;bis;kW", "14.01.2026;23:00;1", "14.01.2026;00:00;2", "15.01.2026;01:00;3"),
        BERLIN,
        ("01-14 21:00", 60, [1, 2, 3]),
    ),
}


@pytest.mark.parametrize("name", LOADS)
def test_a_layout_of_loads(name):
    content, options, expected = LOADS[name]
    assert plain(load(content, **options).load) == expected


METER = lines("time,kW", f"{T0},1", f"{T1},2")


@pytest.mark.parametrize(
    ("read", "content", "options", "words"),
    [
        (
            prices,
            PRICES["ercot-spring"][0],
            CHICAGO,
            "'SettlementPoint' has 'HB_A', 'HB_B'. Choose with the option `where`",
        ),
        (prices, PRICES["ercot-autumn"][0], CHICAGO | {"zone": "HB_B"}, "not one of the file's zones: 'HB_A'"),
        (prices, PRICES["tibber"][0], EUR, "'total', 'tax'. Choose one with the option `column`"),
        (prices, PRICES["keyed-by-zone-and-time"][0], {"zone": "SE1"}, "zones: 'SE3', 'SE4'"),
        (prices, CLEAN.replace("price", "price SE3"), {"zone": "SE4"}, "not one of the file's zones"),
        (prices, CLEAN.replace("EUR/MWh]", "EUR/MWh],BZN|FR"), {"zone": "BE"}, "zones: 'BZN.FR'"),
        (prices, CLEAN.replace("EUR/MWh", "øre/kWh"), {}, "does not say its currency"),
        (prices, CLEAN, {"stamps": "end"}, "gives the start of each step"),
        (prices, CLEAN, {"sheet": "Week"}, "no sheet 'Week'. It is no workbook"),
        (prices, CLEAN, {"column": "gross"}, "no column 'gross'"),
        (prices, CLEAN, {"where": ["node"]}, "NAME=VALUE"),
        (
            prices,
            lines("Date,Hour,EUR/MWh", "2026-06-01,6,1", "2026-06-01,7,2"),
            BERLIN,
            "from 0 or from 1. Set the option `stamps`",
        ),
        (
            prices,
            lines("Date,Period,EUR/MWh", (f"2026-06-01,{n},1" for n in range(1, 21))),
            BERLIN,
            "do not divide a day",
        ),
        (prices, lines(f"Date,{HOURS}", f"2026-10-25,{row(DAY)}"), BERLIN | EUR, "has 25 periods"),
        (prices, lines(f"Date,{HOURS}", f"2026-03-29,{row(DAY)}"), BERLIN | EUR, "the clocks skip"),
        (prices, "[" * 70 + "]" * 70, {}, "more than 64 levels"),
        (prices, "[" * 100_000, {}, "more than 64 levels"),
        (prices, "<a>" * 70 + "</a>" * 70, {}, "more than 64 levels"),
        (prices, "1,2\n" * 1_000_001, {}, "more than 2,000,000 cells"),
        (prices, gzip.compress(bytes(65 * 2**20), 1), {}, "unpacks to more than 64 MB"),
        (
            prices,
            lines(f"Date,{HOURS.replace(',2,', ',x,')},Mean price", f"2026-06-01,{row(DAY)},9"),
            EUR,
            "do not follow",
        ),
        (load, METER, {"unit": "kWh"}, "in kW, not kWh"),
        (load, METER.replace("kW", "W/m²"), {}, "does not say its unit"),
        (load, METER + f"{T3},3\n", {}, "gap"),
        (load, FORECAST, {"end": "2026-06-02T12:00Z"}, "gap"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(read, content, options, words):
    with pytest.raises(UnreadableFile, match=words):
        read(content, **options)


def test_read_says_what_was_taken_and_what_could_not_be_checked():
    said = prices(CLEAN + "Mean,1.5\n", zone="DK1").read
    assert [
        part for part in ("names no zone", "1 row of summaries", "EUR/MWh", "2 steps of PT1H") if part not in said
    ] == []


LOCAL = "Zeit;EUR/MWh\n01.06.2026 02:00;1\n01.06.2026 03:00;2\n"


@pytest.mark.parametrize(
    "content",
    [
        "Lastgang Werk West 06/2026\n" + LOCAL,
        "Le prix est en EUR/MWh, Acme EST. 1921\n" + LOCAL,
        "GMT Gummi GmbH\n" + LOCAL,
        "Time zone;(UTC+01:00) Amsterdam, Berlin\n" + LOCAL,
        "All times UTC\n" + LOCAL.replace(" 02", " 00").replace(" 03", " 01"),
        lines("Zeit;Zone;EUR/MWh", "01.06.2026 02:00;WEST;1", "01.06.2026 03:00;WEST;2"),
        lines("Datum;von;Zeitzone von;EUR/MWh", "01.06.2026;00:00;UTC;1", "01.06.2026;01:00;UTC;2"),
        lines("Datum;Zeit;EUR/MWh", "01.06.2026;02:00-03:00;1", "01.06.2026;03:00-04:00;2"),
        lines("Zeit;EUR/MWh", "01.06.2026 02:00-03:00;1", "01.06.2026 03:00-04:00;2"),
        lines(
            "Trade date,Delivery date,Hour,EUR/MWh", "2026-05-31,2026-06-01,02:00,1", "2026-05-31,2026-06-01,03:00,2"
        ),
        lines("dtime,period,EUR/MWh", "2026-06-01 03:00,02:00 - 03:00,1", "2026-06-01 04:00,03:00 - 04:00,2"),
        lines("time,Price ($/MWh),Heat rate", f"{T0},1,9", f"{T1},2,9"),
        {
            "meta": {"unit": "ct/kWh"},
            "today": [{"at": T0, "price": 0.1, "parts": [{"a": 1}]}],
            "next_day": [{"at": T1, "price": 0.2, "parts": [{"a": 1}]}],
        },
        lines("Hour ending,Price [EUR/MWh]", ",€", f"{T1},1", f"{T2},2"),
        lines("Time (CET, UTC+1);EUR/MWh", "01.06.2026 01:00;1", "01.06.2026 02:00;2"),
    ],
    ids=range(15),
)
def test_what_stands_around_the_prices_does_not_mislead(content):
    assert plain(prices(content, **BERLIN, **EUR).prices) == ONE_TWO


@pytest.mark.parametrize("last", ["00:00", "24:00"])
def test_a_day_that_runs_from_one_step_to_midnight_has_end_stamps(last):
    content = lines(f"Date [kW·h],{row(f'{n:02}:00' for n in range(1, 24))},{last}", f"2026-06-01,{row(DAY)}")
    assert plain(load(content, timezone="UTC").load) == ("06-01 00:00", 60, DAY)


def test_a_zone_finds_its_sheet():
    book = zipped(SE3=CLEAN.replace(",1", ",9"), SE4=CLEAN)
    assert plain(prices(book, zone="SE4").prices) == ONE_TWO
