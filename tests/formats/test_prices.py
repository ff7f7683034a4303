"""Price files: each source's traps, in small files of our own."""

import io
import json
import zipfile
from datetime import datetime

import pytest

from peakless.errors import UnreadableFile
from tests.formats.files import BERLIN, prices, workbook
from tests.service import ROOT, example, run_cli


def read(content, **options):
    tariff = prices(content, **options).model_dump(mode="json")
    return tariff["unit"], *tariff["prices"].values()


def entsoe(*series):
    def period(start, end, resolution, prices):
        points = "".join(
            f"<Point><position>{n}</position><price.amount>{p}</price.amount></Point>" for n, p in prices.items()
        )
        interval = f"<start>2026-06-01T{start}:00Z</start><end>2026-06-01T{end}:00Z</end>"
        return f"<Period><timeInterval>{interval}</timeInterval><resolution>{resolution}</resolution>{points}</Period>"

    units = "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
    body = "".join(f"<TimeSeries>{units}{extra}{period(*rest)}</TimeSeries>" for extra, *rest in series)
    return f'<?xml version="1.0" encoding="utf-8"?><Document xmlns="urn:x">{body}</Document>'


A03 = "<curveType>A03</curveType>"
SECOND = "<{0}>2</{0}>".format("classificationSequence_AttributeInstanceComponent.position")
OLD_ENTSOE = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"\n'
NEW_ENTSOE = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'
SMARD = "\ufeffDatum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Österreich [€/MWh] Originalauflösungen\n"
SMARD_QUARTERS = SMARD + "".join(
    f"01.06.2026 {hour:02}:{minute:02};01.06.2026 {hour + minute // 45:02}:{(minute + 15) % 60:02};"
    f"{'-' if minute else f'{hour},5'};{minute},00\n"
    for hour in (2, 3)
    for minute in (0, 15, 30, 45)
)
ENERGINET = """HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR
2026-06-01 01:00;2026-06-01 03:00;DK1;14,900001;2,000000
2026-06-01 01:00;2026-06-01 03:00;DK2;29,800001;4,000000
2026-06-01 00:00;2026-06-01 02:00;DK1;7,450000;1,000000
2026-06-01 00:00;2026-06-01 02:00;DK2;22,350000;3,000000
"""
JUNE, ONE, TWO = (f"2026-06-01T0{hour}:00:00Z" for hour in range(3))
CLEAN = "time,price [EUR/MWh]\n2026-06-01T00:00Z,1022.27\n2026-06-01T01:00Z,-3.5\n"


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (entsoe((A03, "00", "04", "PT60M", {1: 5, 3: 7})), {}, (JUNE, "PT1H", [5, 5, 7, 7])),
        (
            entsoe((A03, "00", "01", "PT60M", {1: 5}), (A03, "01", "02", "PT30M", {1: 6})),
            {},
            (JUNE, "PT30M", [5, 5, 6, 6]),
        ),
        (
            entsoe((A03 + SECOND, "00", "01", "PT15M", {1: 9}), (A03, "00", "01", "PT60M", {1: 5})),
            {},
            (JUNE, "PT1H", [5]),
        ),
        (
            OLD_ENTSOE
            + '"29.03.2026 01:00 - 29.03.2026 02:00","1.10","EUR"\n"29.03.2026 02:00 - 29.03.2026 03:00","",""\n'
            '"29.03.2026 03:00 - 29.03.2026 04:00","2.10","EUR"\n"29.03.2026 04:00 - 29.03.2026 05:00","-",""\n',
            {},
            ("2026-03-29T00:00:00Z", "PT1H", [1.1, 2.1]),
        ),
        (
            OLD_ENTSOE
            + "".join(
                f'"25.10.2026 0{h}:00 - 25.10.2026 0{h + 1}:00","{n}","EUR"\n' for n, h in enumerate([1, 2, 2, 3])
            ),
            {},
            ("2026-10-24T23:00:00Z", "PT1H", [0, 1, 2, 3]),
        ),
        (
            NEW_ENTSOE + '"25/10/2026 02:45:00 (CEST) - 25/10/2026 02:00:00 (CET)","BZN|FI","Sequence 1","1.5","8"\n'
            '"25/10/2026 02:45:00 (CEST) - 25/10/2026 02:00:00 (CET)","BZN|FI","Sequence 2","7.5","8"\n'
            '"25/10/2026 02:00:00 (CET) - 25/10/2026 02:15:00 (CET)","BZN|FI","Sequence 1","2.5","8"\n',
            {"zone": "FI"},
            ("2026-10-25T00:45:00Z", "PT15M", [1.5, 2.5]),
        ),
        (
            NEW_ENTSOE + '"29/03/2026 01:45:00 - 29/03/2026 03:00:00","BZN|FI","","1.5",""\n'
            '"29/03/2026 03:00:00 - 29/03/2026 03:15:00","BZN|FI","","2.5",""\n',
            {},
            ("2026-03-29T00:45:00Z", "PT15M", [1.5, 2.5]),
        ),
        (NEW_ENTSOE + '"01/06/2026 02:00:00 - 01/06/2026 02:15:00","BZN|FI","","1.5",""\n', {}, (JUNE, "PT15M", [1.5])),
        (
            SMARD + "29.03.2026 01:00;28.03.2026 02:00;1.022,27;-\n29.03.2026 03:00;29.03.2026 04:00;0,10;-\n",
            {"zone": "belgien"},
            ("2026-03-29T00:00:00Z", "PT1H", [1022.27, 0.1]),
        ),
        (SMARD_QUARTERS, {"zone": "Belgien"}, (JUNE, "PT1H", [2.5, 3.5])),
        (
            SMARD_QUARTERS,
            {"zone": "Österreich", "start": "2026-06-01T02:20 02:00", "end": ONE},
            ("2026-06-01T00:15:00Z", "PT15M", [15, 30, 45]),
        ),
        (ENERGINET, {"zone": "DK2"}, (JUNE, "PT1H", [3, 4])),
        (
            {
                "data": [
                    {
                        "start_timestamp": 1780272000000,
                        "end_timestamp": 1780275600000,
                        "marketprice": 9.5,
                        "unit": "Eur/MWh",
                    }
                ]
            },
            {},
            (JUNE, "PT1H", [9.5]),
        ),
        (
            {
                "currency": "EUR",
                "multiAreaEntries": [{"deliveryStart": JUNE, "deliveryEnd": ONE, "entryPerArea": {"SE3": 1, "SE4": 2}}],
            },
            {"zone": "SE4"},
            (JUNE, "PT1H", [2]),
        ),
        (
            "time,price ct/kWh\n2026-06-01T00:00Z,1.5\n2026-06-01T01:00Z,2\n",
            {"unit": "EUR/MWh"},
            (JUNE, "PT1H", [15, 20]),
        ),
    ],
)
def test_each_sources_traps(content, options, expected):
    assert read(content, **options) == ("EUR/MWh", *expected)


def test_octopus_is_in_pence_with_vat_and_energinet_has_two_currencies():
    rows = [(ONE, TWO, 10, 10.5), (JUNE, ONE, -2, -2.1)]
    feed = {
        "results": [
            {"value_exc_vat": net, "value_inc_vat": gross, "valid_from": a, "valid_to": b} for a, b, net, gross in rows
        ]
    }
    assert read(feed) == ("GBP/kWh", JUNE, "PT1H", [-0.021, 0.105])
    assert read(ENERGINET, zone="DK1", unit="DKK/MWh") == ("DKK/MWh", JUNE, "PT1H", [7.45, 14.900001])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN.encode("utf-16"), {}),
        (CLEAN.replace("EUR", "€").replace("\n", "\r\n").encode("cp1252"), {}),
        (
            "sep=;\nPrices, day ahead\n\n;\nZeit;Preis (EUR/MWh)\n"
            "01.06.2026 03:00; -3,5 \n\n01.06.2026 02:00;1 022,27\nSource: us\n",
            BERLIN,
        ),
        (
            'date\ttime\tprice\n6/1/2026\t2:00 AM\t"1,022.27"\n6/1/2026\t3:00 AM\t\u22123.50\n',
            BERLIN | {"unit": "EUR/MWh", "date_order": "mdy"},
        ),
        ("1780272000|1022.27\n1780275600|-3.5\n", {"unit": "eur/mwh"}),
        ("Time (UTC),Price\n,EUR/MWh\n1 Jun 2026 00:00,1022.27\n1 Jun 2026 01:00,-3.5\n", {}),
        (
            workbook(
                [["Read me"]],
                [["EUR/MWh"], ["time", "price"], [datetime(2026, 6, 1, 2), 1022.27], [datetime(2026, 6, 1, 3), "-3,5"]],
            ),
            BERLIN,
        ),
    ],
    ids=range(7),
)
def test_other_ways_of_saving_give_the_clean_files_result(content, options):
    assert read(content, **options) == read(CLEAN) == ("EUR/MWh", JUNE, "PT1H", [1022.27, -3.5])


def test_the_repeated_hour_is_read_in_order_when_the_newest_comes_first():
    rows = "".join(f"2026-10-25 0{hour}:00,{price}\n" for hour, price in [(3, 4), (2, 3), (2, 2), (1, 1)])
    assert read("time,EUR/MWh\n" + rows, **BERLIN)[3] == [1, 2, 3, 4]


def packed_zeros():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(65 * 2**20))
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (ENERGINET, {}, "several zones: 'DK1', 'DK2'. Choose one with the option `zone`"),
        (SMARD_QUARTERS, {"zone": "Polen"}, "not one of the file's zones: 'Belgien', 'Österreich'"),
        (CLEAN.replace(" [EUR/MWh]", ""), {}, "Set the option `unit`"),
        (CLEAN, {"unit": "SEK/MWh"}, "in EUR, not SEK"),
        (CLEAN, {"unit": "euros"}, "`unit`: 'euros' is not known"),
        (CLEAN.replace("Z", ""), {}, "Row 2: 2026-06-01 00:00:00 has no time zone. Set the option `timezone`"),
        (CLEAN, {"timezone": "Berlin"}, "Did you mean 'Europe/Berlin'"),
        (CLEAN.replace("2026-06-01T", "01/06/2026 "), {}, "Row 2: .* `date_order`"),
        ("time;EUR/MWh\n2026-06-01T00:00Z;1.234\n2026-06-01T01:00Z;12\n", {}, "Row 2: .* `decimal`"),
        (CLEAN.replace("1022.27", "10,5"), {}, "Row 2 has more cells"),
        (CLEAN + "2026-06-01T02:00Z,soon\n", {}, "Row 4: 'soon' is not a number"),
        (CLEAN + "2026-06-01T03:00Z,1\n", {}, "gap: no price from 2026-06-01T02:00:00.00:00 .* `start` and `end`"),
        (CLEAN, {"end": "2026-06-02T00:00Z"}, "gap"),
        (CLEAN + "2026-06-01T01:00Z,1\n", {}, "Row 4 gives a second, different price"),
        (entsoe(("", "00", "03", "PT60M", {1: 5, 3: 7})), {}, "gap"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', {}, "declares entities"),
        (packed_zeros(), {}, "unpacks to more than 64 MB"),
        (workbook([["time"]])[:-30], {}, "not a readable .xlsx"),
        ({"hello": 1}, {}, "No prices were found"),
        ("\n", {}, "empty"),
    ],
    ids=range(20),
)
def test_what_is_open_is_refused_with_the_option_that_settles_it(content, options, words):
    with pytest.raises(UnreadableFile, match=words):
        read(content, **options)


def test_the_route_and_the_command_give_a_tariff_that_a_problem_takes(service):
    file = ROOT / "examples/prices.csv"
    tariff = service.http.post("/v1/prices", content=file.read_bytes()).json()
    assert tariff == json.loads(run_cli("prices", file).stdout)
    assert tariff["prices"]["values"] == example("factory-day")["tariff"]["prices"]["values"]
    assert service.solve(example("factory-day") | {"tariff": tariff})["cost"]["currency"] == "EUR"
    assert "option `zone`" in service.http.post("/v1/prices", content=ENERGINET).json()["detail"]
    assert service.http.post("/v1/prices?zones=DK1", content=ENERGINET).status_code == 422
