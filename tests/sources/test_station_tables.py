"""Small synthetic tables, saved and typed in many ways."""

import datetime
import gzip
import re
import warnings
import zipfile

import jdatetime
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gridrought as gr
from gridrought.sources.stations import sheets

DAYS = [datetime.date(2020, 3, day) for day in (19, 20, 21)]  # 29 Esfand 1398 to 2 Farvardin 1399
RAIN = {"Tabriz": [1.25, np.nan, 0], "کرمی": [110.5, 3, 0.4]}
TMAX = {"Tabriz": [-2.5, 3.5, 4], "کرمی": [12.5, 11, 9.1]}
PLACES = {"Tabriz": (38.122, 46.234, 1361), "کرمی": (39.02, 48.08, 749)}
PERSIAN, ARABIC = (str.maketrans("0123456789", digits) for digits in ("۰۱۲۳۴۵۶۷۸۹", "٠١٢٣٤٥٦٧٨٩"))
SOLAR = "مهر,آبان,آذر,دی,بهمن,اسفند,فروردین,اردیبهشت,خرداد,تیر,مرداد,شهریور"
TWELVE = ",".join(map(str, range(1, 13)))


def solar(day):
    return jdatetime.date.fromgregorian(date=day)


def table(date=str, number=str, missing="", separator=","):
    rows = [["station", "lat", "lon", "elevation", "date", "tmax", "rrr24"]]
    for name, place in PLACES.items():
        for day, *values in zip(DAYS, TMAX[name], RAIN[name], strict=True):
            cells = [missing if np.isnan(value) else number(value) for value in values]
            rows.append([name, *map(number, place), date(day), *cells])
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(content, freq="day", name="table.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return gr.open_stations(tmp_path / name, freq=freq, **options)

    return read


def assert_is_the_table(found):
    assert found.station.values.tolist() == list(PLACES) and found.time.dt.date.values.tolist() == DAYS
    np.testing.assert_array_equal(found.pr.T, list(RAIN.values()))
    np.testing.assert_array_equal(found.tasmax.T, list(TMAX.values()))
    np.testing.assert_array_equal(np.transpose([found.lat, found.lon, found.orog]), list(PLACES.values()))


def told(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return work(), "\n".join(str(each.message) for each in caught)


SPELLINGS = {
    "clean": table(),
    "bom": table().encode("utf-8-sig"),
    "utf16": table(separator="\t").replace("\n", "\r\n").encode("utf-16"),
    "utf16 without a mark": table().encode("utf-16-le"),
    "cp1256": table().replace("ی", "ي").encode("cp1256"),
    "arabic letters": table().replace("ی", "ي").replace("ک", "ك"),
    "old mac": table().replace("\n", "\r"),
    "decimal commas": table(number=lambda x: str(x).replace(".", ","), separator=";"),
    "quoted commas": table(number=lambda x: '"' + str(x).replace(".", ",") + '"'),
    "thousands points": table(number=lambda x: f"{x:,}".translate(str.maketrans(",.", ".,")), separator=";"),
    "thousands commas": table(number=lambda x: f"{x:,}", separator="\t"),
    "slashes": table(number=lambda x: str(x).replace(".", "/")).translate(PERSIAN),
    "arabic digits": table(number=lambda x: str(x).replace(".", "٫")).translate(ARABIC),
    "trailing minus": table(number=lambda x: f"{-x}-" if x < 0 else str(x)),
    "spaces": table(separator="  ", missing="-99"),
    "upper case": table().split("\n", 1)[0].upper() + "\n" + table().split("\n", 1)[1].replace("Tabriz", "TABRIZ", 1),
    "titles": "Rain and heat\nDate,2024-05-01\n\n" + table().replace("\nکرمی", "\n\n,,,,,,\nکرمی", 1) + "\n\n",
    "units": table().replace("tmax,rrr24\n", "Tmax (°C),بارش (میلی‌متر)\n"),
    "units row": table().replace("rrr24\n", "rrr24\n,deg,deg,m,,°C,mm\n"),
    "reversed": "\n".join([table().splitlines()[0], *table().splitlines()[:0:-1]]),
    "sexagesimal": table().replace("38.122", "38°07'19.2 N").replace("48.08", "48 04 48"),
    **{f"missing as {code}": table(missing=code) for code in ("-99", "-999", "-99.9", "NA", "-", "n/a", " ")},
    **{
        f"dates as {form}": table(date=lambda day, form=form: day.strftime(form))
        for form in ("%d/%m/%Y", "%m/%d/%Y 12:00:00 AM", "%Y%m%d", "%d-%b-%Y", "%d.%m.%Y", "%Y-%m-%dT00:00:00Z")
    },
    **{
        f"solar dates as {form}": table(date=lambda day, form=form: solar(day).strftime(form))
        for form in ("%Y/%m/%d", "%Y-%m-%d", "%d/%m/%Y", "%Y%m%d", "%d %B %Y")
    },
    "persian month": table(
        date=lambda day: f"{solar(day).day} {'اسفند' if day.day == 19 else 'فروردين'} {solar(day).year}"
    ),
    "serials": table(date=lambda day: str((day - datetime.date(1899, 12, 30)).days)),
    "gzip": gzip.compress(table().encode()),
}


@pytest.mark.parametrize("how", SPELLINGS)
def test_a_table_reads_the_same_however_it_was_saved_or_typed(read, how):
    found, said = told(lambda: read(SPELLINGS[how]))
    assert not said
    assert_is_the_table(found.assign_coords(lat=found.lat.round(9), lon=found.lon.round(9)))


def test_excel_parquet_and_zip(tmp_path):
    (tmp_path / "a.csv").write_text(table(), encoding="utf-8")
    frame = pd.read_csv(tmp_path / "a.csv", parse_dates=["date"])
    frame.to_excel(tmp_path / "a.xlsx", index=False, startrow=3, startcol=1)
    frame.astype({"station": "category", "tmax": "float32"}).set_index("date").to_parquet(tmp_path / "a.parquet")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "a.csv", "a.csv")
    for name in ("a.xlsx", "a.parquet", "a.zip"):
        assert_is_the_table(gr.open_stations(tmp_path / name, freq="day"))


def workbook(path, **contents):
    book = openpyxl.Workbook()
    for name, rows in contents.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_for_each_variable_or_station_with_the_places_on_another(tmp_path):
    def cells(*columns):
        return [
            [day, *(None if np.isnan(v) else v for v in values)] for day, *values in zip(DAYS, *columns, strict=True)
        ]

    places = [["Name", "Latitude", "Longitude", "Altitude"], *([name, *place] for name, place in PLACES.items())]
    by_variable = {"Rain": [["Date", *RAIN], *cells(*RAIN.values())], "Tmax": [[None, *TMAX], *cells(*TMAX.values())]}
    by_station = {name: [["date", "rain", "tmax"], *cells(RAIN[name], TMAX[name])] for name in PLACES}
    for name, contents in (("a.xlsx", by_variable), ("b.xlsx", by_station)):
        assert_is_the_table(gr.open_stations(workbook(tmp_path / name, **contents, Stations=places), freq="day"))


def test_in_excel_a_number_is_a_number_and_text_follows_the_other_text(tmp_path):
    rows = [["date", "rain"], ["2020-01", 1.361], ["2020-02", "1.361"], ["2020-03", "12,5"]]
    assert gr.open_stations(workbook(tmp_path / "a.xlsx", a=[rows[0], *rows[2:]])).pr.values.ravel().tolist() == [
        1361,
        12.5,
    ]
    assert gr.open_stations(workbook(tmp_path / "b.xlsx", a=[*rows[:2], rows[3]])).pr[0, 0] == 1.361


def test_a_row_for_each_variable(read):
    text = "station,date,element,value\nA,2020-01-01,PRCP,3\nA,2020-01-01,TMAX,7\n"
    text += "A,2020-01-02,TMAX,8\nA,2020-01-02,SNOW,1\n"
    found = read(text)
    np.testing.assert_array_equal([found.pr[:, 0], found.tasmax[:, 0]], [[3, np.nan], [7, 8]])


@pytest.mark.parametrize(
    "text",
    [
        f"ایستگاه,سال آبی,{SOLAR},سالانه\nA,1399-00,{TWELVE},78\n",
        f"ایستگاه,سال آبی,{SOLAR}\nA,۱۴۰۰-۱۳۹۹,{TWELVE}\n",
        f"station,sal,mhr,abn,azr,dey,bah,esf,far,ord,khr,tir,mor,shr\nA,99-00,{TWELVE}\n",
        f"station,sal,mhr,abn,azr,dey,bah,esf,far,ord,khr,tir,mor,shr\nA,1399,{TWELVE}\n",
        f"{','.join(SOLAR.split(',')[::-1])},سال,ایستگاه\n{','.join(TWELVE.split(',')[::-1])},1399-1400,A\n",
        "station,year,month,discharge\n" + "".join(f"A,1399-00,{m},{k}\n" for k, m in enumerate(SOLAR.split(","), 1)),
        "station,date,discharge\n" + "".join(f"A,{1399 + (k > 6)}/{(k + 5) % 12 + 1}/15,{k}\n" for k in range(1, 13)),
        "station,date,discharge\n"
        + "".join(f"A,{jdatetime.date(1399 + (k > 6), (k + 5) % 12 + 1, 1).togregorian()},{k}\n" for k in range(1, 13)),
    ],
)
def test_a_water_year_of_solar_hijri_months(read, text):
    found = read(text, "month", holds=None if "discharge" in text else "discharge")
    assert found.discharge.sel(station="A").values.tolist() == list(range(1, 13))
    assert found.time.dt.strftime("%F")[[0, 5, 6, 11]].values.tolist() == [
        "2020-09-22",
        "2021-02-19",
        "2021-03-21",
        "2021-08-23",
    ]
    with pytest.raises(gr.InputError, match="holds Solar Hijri months, which cannot be turned into Gregorian"):
        read(text, "month", holds=None if "discharge" in text else "discharge", calendar="gregorian")


def test_a_column_for_each_month_year_or_day(read):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    for text in (
        f"Monthly rainfall (mm)\nYear,{months},Annual\n2001,{TWELVE},78\n",
        f"Precipitation\nyear,{TWELVE}\n2001,{TWELVE}\n",
        "Rain\nmonth,2001,2002\n" + "".join(f"{name},{k},\n" for k, name in enumerate(months.split(","), 1)),
    ):
        assert read(text, "month").pr.sel(time="2001").values.ravel().tolist() == list(range(1, 13))
    days = ",".join(map(str, range(1, 32)))
    found, said = told(lambda: read(f"year,month,{days}\n2001,2,{days[:-9]},,,\n2001,3,{days}\n", "month", holds="pr"))
    assert found.pr.values.ravel().tolist() == [406, 496] and not said


@pytest.mark.parametrize(
    ("text", "freq", "asks", "answer", "date", "value"),
    [
        (
            "day,rain\n01/02/2020,1\n02/02/2020,2\n",
            "day",
            "column 'day'.*date_order",
            {"date_order": "dmy"},
            "2020-02-02",
            2,
        ),
        (
            "date,rain\n99/07/15,1\n99/07/16,2\n",
            "day",
            "column 'date'.*first_year",
            {"date_order": "ymd", "first_year": 1340},
            "2020-10-07",
            2,
        ),
        ("year,rain\n98,1\n99,2\n", "year", "column 'year'.*first_year", {"first_year": 1960}, "1999-01-01", 2),
        (
            "date;rain\n2020-01;7\n2020-02;1,250\n",
            "month",
            "line 3.*column 'rain'.*decimal",
            {"decimal": "point"},
            "2020-02-01",
            1250,
        ),
        ("date,A,B\n2020-01,1,2\n2020-02,3,4\n", "month", "holds", {"holds": "pr"}, "2020-02-01", 3),
        (
            "date,sshn\n2020-12,20\n2021-01,15.5\n",
            "month",
            "column 'sshn'.*h/month",
            {"variables": {"sund": {"units": "h/month"}}},
            "2021-01-01",
            0.5,
        ),
        (
            "date,tmax,tmax_m\n2020-01,1,2\n",
            "month",
            "'tmax' and 'tmax_m'",
            {"variables": {"tasmax": "tmax_m"}},
            "2020-01-01",
            2,
        ),
        (
            "date,water_table\n2020-01,40\n",
            "month",
            "depth.*level",
            {"variables": {"well_depth": "water_table"}},
            "2020-01-01",
            40,
        ),
        (
            "date,tmax\n2020-01,280\n2020-02,283.15\n",
            "month",
            "line 2.*units",
            {"variables": {"tasmax": {"units": "K"}}},
            "2020-02-01",
            10,
        ),
        ("date,tmax\n2020-01,88\n2020-02,88\n2020-03,5\n", "month", "missing=", {"missing": [88]}, "2020-03-01", 5),
        (
            "Rain\nyear,Oct,Nov,Dec,Jan\n2001,1,2,3,4\n",
            "month",
            "column 'year'.*year_label",
            {"year_label": "end"},
            "2001-01-01",
            4,
        ),
        ("when,rain\n20200101,1\n20200102,2\n", "day", "columns.date", {"columns": {"date": "when"}}, "2020-01-02", 2),
    ],
)
def test_what_is_in_doubt_is_asked_and_the_answer_decides_it(read, text, freq, asks, answer, date, value):
    with pytest.raises(gr.InputError, match=f"table.csv.*{asks}"):
        read(text, freq)
    (data,) = read(text, freq, **answer).values()
    assert str(data.time.dt.date.values[-1]) == date and data[-1, 0] == pytest.approx(value)


def test_the_values_tell_sunshine_totals_from_means(read):
    lengths = pd.date_range("2021-01", periods=12, freq="MS").days_in_month
    for values in (np.full(12, 7), 7 * lengths):
        text = "date,sshn\n" + "".join(f"2021-{month},{value}\n" for month, value in enumerate(values, 1))
        np.testing.assert_allclose(read(text, "month").sund, 7)


def test_every_bad_row_is_reported_with_its_line(read):
    good = "".join(f"B,2020-01-{day},1,5\n" for day in range(1, 21))
    text = (
        'Title\n\nstation,date,rain,tmax\n"A\nA",2020-01-01,1,5\nB,2020-02-30,1,5\n\n,2020-01-03,1,5\nB,2020-01-21,lots,5\n'
        "B,2020-01-22,1,99\nB,2020-01-23,1,5,6\nB,2020-01-24,2\nB,2020-01-25,3,5\nB,2020-01-25,4,5\nB,1398-10-26,1,5\n"
    )
    found, said = told(lambda: read(text + good))
    lines = {"date": [6, 15], "station": [8], "not a number": [9], "impossible": [10], "long row": [11]}
    lines |= {"short row": [12], "duplicate": [14], "conflict": [13]}
    assert gr.check_stations(found).bad_rows.groupby("kind").line.agg(list).to_dict() == lines
    assert sorted(map(int, re.findall(r"line (\d+) \(", said))) == list(range(6, 7)) + list(range(8, 16))
    np.testing.assert_array_equal(found.pr.sel(station="B")[20:], [np.nan, 1, np.nan, 2, np.nan])
    np.testing.assert_array_equal(found.tasmax.sel(station="B")[20:], [5, np.nan, np.nan, np.nan, 5])


@pytest.mark.parametrize(
    ("text", "freq", "message"),
    [
        ("date,rain\n", "day", "no row of data"),
        ("date,rain\n2020-01,1\n2020-02,2\n", "day", "holds months, and cannot give days"),
        ("date,rain\n2020-01-01,1\n2021-01-01,2\n", "month", "holds years.*freq='year'"),
        ("date,rain\n2020-01-01 03:00,1\n2020-01-01 06:00,2\n", "day", "several times a day"),
        ("date,rain\n2020-01,1\n1398-12,2\n", "month", "both Solar Hijri and Gregorian"),
        ("date,rain\n13/01/2020,1\n01/14/2020,2\n", "day", "put the day in different places"),
        ('date,rain\n2020-01-01,"1\n2020-01-02,2\n2020-01-03,3\n', "day", "line 2: a quotation mark is never closed"),
        ("date,rain\n" + "2020-01-01,1,5\n" * 4, "day", "more cells than the header.*semicolons"),
        ("station,date,foo\nA,2020-01-01,1\n", "day", "foo.*--variable"),
        ("station,lat,lon\nA,30,50\n", "day", "station list.*metadata"),
        ("date,rh\n2020-01,0.5\n", "month", "fraction"),
        ("date,rain (kg)\n2020-01,5\n", "month", "column 'rain .kg.'.*units"),
        ("date,rain\n" + "".join(f"2020-01-0{k},1\n" for k in range(1, 8)), "day", "a table may have 5 rows"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, monkeypatch, text, freq, message):
    monkeypatch.setattr(sheets, "MOST_ROWS", 5)
    with pytest.raises(gr.InputError, match=f"table.csv.*{message}"):
        read(text, freq)


def test_places_come_from_a_second_file_by_code_name_or_utm(read, tmp_path):
    (tmp_path / "list.csv").write_text(
        "code;name;X_UTM;Y_UTM;zone;Elevation (ft)\n007;Yazd;500000;3540435,69;40S;1000\n"
    )
    for label in ("7", "7.0", "YAZD"):
        found, said = told(
            lambda label=label: read(
                f"station,date,rain\n{label},2020-01,1\nX,2020-01,2\n", "month", metadata=tmp_path / "list.csv"
            )
        )
        own = found.drop_sel(station="X")
        np.testing.assert_allclose([own.lat, own.lon, own.orog], [[32], [57], [304.8]], atol=1e-6)
        assert "does not list 1 station(s): X" in said
    with pytest.raises(gr.InputError, match=r"list\.csv lists none of the table's stations"):
        read("station,date,rain\nA,2020-01,1\nB,2020-01,1\n", "month", metadata=tmp_path / "list.csv")


def test_merged_cells_and_own_names_and_units(read):
    text = "aquifer,well,date,Baran,x2\nP,W,2020-01,1,500\n,,2020-02,2,600\nQ,W,2020-01,3,700\n"
    found = read(
        text.replace("Q,W", "Q,V"), "month", variables={"pr": {"name": "baran", "units": "inch"}, "salt": "#5"}
    )
    np.testing.assert_allclose(found.pr.sel(station="W"), [25.4, 50.8])
    assert found.salt.sel(station="V")[0] == 700
    both = read(
        text.replace(",,", "P,W,"),
        "month",
        variables={"discharge": {"name": "x2", "units": "L/s"}},
        columns={"station": ["aquifer", "well"]},
    )
    assert both.station.values.tolist() == ["P / W", "Q / W"] and both.discharge[0].values == pytest.approx([0.5, 0.7])


@given(
    st.dates(datetime.date(1950, 1, 1), datetime.date(2040, 1, 1)),
    st.lists(st.integers(0, 5000), min_size=3, max_size=70),
    st.sampled_from([";", "\t"]),
    st.booleans(),
)
def test_solar_hijri_days_land_on_their_gregorian_days(tmp_path_factory, start, tenths, separator, persian):
    days = pd.date_range(start, periods=len(tenths))
    text = "".join(
        f"{solar(d.date()).strftime('%Y/%m/%d')}{separator}{t // 10},{t % 10}\n"
        for d, t in zip(days, tenths, strict=True)
    )
    path = tmp_path_factory.getbasetemp() / "days.csv"
    path.write_text(f"تاریخ{separator}بارش\n{text.translate(PERSIAN) if persian else text}", encoding="utf-8")
    found = gr.open_stations(path, freq="day").pr[:, 0]
    xr.testing.assert_equal(found.drop_vars("station"), xr.DataArray(np.array(tenths) / 10, {"time": days}))


@given(
    st.text('0123456789-/.,;"\n :aTE۱مهر', max_size=60),
    st.sampled_from(["date,rain", "year,Jan,Feb,Mar", "station,year,month,day,lat,lon,tmax"]),
)
def test_any_text_is_read_or_refused_with_a_message(tmp_path_factory, body, header):
    path = tmp_path_factory.getbasetemp() / "rain.csv"
    path.write_text(f"{header}\n{body}", encoding="utf-8")
    try:
        assert gr.open_stations(path, freq="year").sizes["station"] >= 1
    except gr.InputError as error:
        assert "rain.csv" in str(error)
