import csv
import datetime
import io
import math
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep import InputError, load
from sweep.tables import limits
from sweep.tables.reader import Table, read_table
from sweep.tables.units import same_units
from tests.study.helpers import document, on_grid, refusal

CLEAN = "ship,mean_modulus,cb\nÆgir,457000,0.825\n007,1583800.5,-1.25\n"
EXPECTED = (["Ægir", "007"], [457000, 1583800.5], [0.825, -1.25])


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(tmp_path / "t.csv")

    return read


def contents(table):
    return table.labels("ship"), table.numbers("mean_modulus").tolist(), table.numbers("cb").tolist()


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


ROWS = [["Ship", "Mean Modulus", "Cb"], ["Ægir", 457000, 0.825], ["007", 1583800.5, -1.25]]
SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").rstrip(),
    "german": "Flotte, Stand 2024;;\n\nShip;Mean Modulus;CB\nÆgir;457.000;0,825\n007;1.583.800,5;-1,25\n;;\n",
    "french": "ship;mean modulus;cb\nÆgir;457\u202f000;0,825\n007;1\u00a0583\u00a0800,5;−1,25\n",
    "swiss": "ship;mean modulus;cb\nÆgir;457’000;0.825\n007;1'583'800.5;-1.25\n",
    "english": 'ship,mean-modulus,cb\nÆgir,"457,000",.825\n"007","1,583,800.50",-1.25\n',
    "indian": 'ship,mean_modulus,cb\nÆgir,"4,57,000",0.825\n007,"15,83,800.5",-1.25\n',
    "quoted commas": 'ship,mean_modulus,cb\nÆgir,457000,"0,825"\n007,"1583800,5","-1,25"\n',
    "exponents": "ship;mean_modulus;cb\nÆgir;4,57E+05;82,5%\n007;1,5838005e6;-125 %\n",
    "other digits": "ship,mean_modulus,cb\nÆgir,４５７０００,٠٫٨٢٥\n007,1583800.5,-1.25\n",
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "padded": "\n,,\n, ship ,, MEAN MODULUS, cb,\n, Ægir ,, 457000 ,0.825,\n ,\n,007,,1583800.5,-1.25,\n",
    "preamble": "Fleet list\nOwner:,North Line\nYear,2024\n\n" + CLEAN + "# the end\n",
    "full-width title": "Fleet,North Line,draft\n\n" + CLEAN,
    "group header": ",Section,\n" + CLEAN,
    "units row": CLEAN.replace("cb\n", "cb\n,m3,-\n"),
    "header again": CLEAN.replace("007", "ship,mean_modulus,cb\n007"),
    "wrapped header": CLEAN.replace("mean_modulus", '"Mean\nmodulus"'),
    "remarks": "ship;mean_modulus;cb;Notes\nÆgir;457000;0.825;sold, 2019\n007;1583800.5;-1.25;;check\n",
    "xlsx": workbook(About=[["Our fleet"]], Fleet=[["Title"], [], *[[None, *row] for row in ROWS]]),
    "xlsx text": workbook(Fleet=[ROWS[0], ["Ægir", "457.000", "0,825"], ROWS[2]]),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_result(read, form):
    table = read(SAME[form])
    assert contents(table) == contents(Table.from_document(table.to_document())) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", "Ægir"),
        ("cp1252", "España"),
        ("cp1252", "São João;Côte d’Azur"),
        ("cp1252", "Bjørn;Größe"),
        ("cp1250", "Gdańsk"),
        ("cp1250", "Łódź;Děčín"),
        ("cp1251", "Аврора"),
        ("cp1253", "Ποσειδών"),
        ("cp1254", "Barış;Yıldız"),
        ("cp1255", "חיפה;אשדוד"),
        ("cp1256", "الإسكندرية"),
        ("cp874", "กรุงเทพ"),
        ("cp932", "日本丸"),
        ("gbk", "远洋一号"),
        ("cp949", "현대호;부산"),
        ("cp950", "長榮海運"),
        ("cp850", "Süderoog;Größe"),
        ("mac_roman", "Côte élevée"),
    ],
)
def test_legacy_code_pages_are_told_apart_and_reported(read, caplog, encoding, labels):
    text = "ship,x\n" + "".join(f"{label},1\n" for label in labels.split(";"))
    assert read(text.encode(encoding)).labels("ship") == labels.split(";")
    assert "t.csv: not UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ship,x\na,1.234\n", [1.234]),
        ("ship;x\na;1,234\nb;0,5\n", [1.234, 0.5]),
        ("ship;x;y\na;1,234;0,5\n", [1.234]),
        ("ship;x;y\na;1.234;0,5\n", [1234]),
        ('ship,x,y\na,"1,234",0.5\n', [1234]),
        ("ship\tx\ty\na\t1.234\t0.5\n", [1.234]),
        ('ship,x\na,"1,234"\nb,950.5\n', [1234, 950.5]),
        ("ship,x\na,inf\nb,-1e-3\n", [math.inf, -0.001]),
    ],
)
def test_the_table_settles_a_cell_with_two_readings(read, text, expected):
    assert read(text).numbers("x").tolist() == expected


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('ship,x\na,"1,234"\n', "row 2, column B (x): 1,234 could be 1234 or 1.234"),
        ("ship;x\na;1,234\n", "could be"),
        ("ship;x\na;1.234\n", "could be"),
        ("ship\tx\na\t1,234\n", "could be"),
        ("frame;x\n1.1;1,234\n", "could be"),
        ("ship;x;y\na;1,234;0.5\n", "could be"),
        ("ship;x\na;0,85\nb;1.125\n", "row 3, column B (x): 1.125 could be"),
        ('ship,x\na,12.5\nb,"1,234"\n', "could be"),
        ("ship;x;y;z\na;1,234;0,5;0.5\n", "could be"),
        (workbook(S=[["ship", "x"], ["a", "1.234"]]), "could be"),
        ("Title\n\nship,y,x\na,1,2\nb,1\n", "row 5, column C (x): the value is missing"),
        ("ship,x\na,n/a\nb,1\n", "row 2, column B (x): 'n/a' is not a number"),
        ("ship,x\na,abc\nb,1\n", "row 2, column B (x): 'abc' is not a number"),
        ("ship,x\na,nan\n", "not a number"),
        ("ship,x\na,10²\nb,1\n", "not a number"),
        ("ship,x\na,1_000\nb,1\n", "not a number"),
        ("ship,x\na,12 34\nb,1\n", "not a number"),
        ("ship,x\na,1e999\nb,1\n", "not a number"),
        ("ship;x\na;01.05.2024\nb;1\n", "not a number"),
        ("ship,x (%)\na,4%\n", "in % already"),
        (workbook(S=[["ship", "x"], ["b", 1], ["a", datetime.date(2024, 5, 1)]]), "row 3, column B"),
        (workbook(S=[["ship", "x"], ["b", 1], ["a", True]]), "not a number"),
        (workbook(S=[["ship", "x"], ["b", 1], ["a", "=B2"]]), "missing"),
        ("ship,x\na,1\nb,2\na,3\n", "row 4, column A (ship): the label 'a' repeats row 2"),
        ("ship,x\nAm\u00e9,1\nAme\u0301 ,2\n", "repeats"),
        ("ship,x\na,1\n,2\n", "row 3, column A (ship): the label is missing"),
        ("ship,x\na,457,000\n", "row 2, column C"),
        ("ship,x\na,1\nb,2,5\nc,3\n", "row 3, column C"),
        ("ship,x,notes\na,457,000,\n", "more commas"),
        ("ship,x,notes\na,1,old\nb,2,5,\n", "more commas"),
        ('ship,x\n"a,1\nb,2\nc",3\n', "row 2: a quote opens"),
        ("ship,x,x\na,1,2\n", "columns B and C"),
        ("ship,x\n", "no table"),
        ("", "no table"),
        ("ship,x\nÆgir Øst Åse Süd,1\n".encode() + b"caf\xe9,2\n", "line 3"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xlsx"),
        (workbook(S=ROWS)[:500], "not a readable xlsx"),
        (workbook(A=ROWS, B=ROWS), "adding #A"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_never_a_silent_misread(read, content, words):
    with pytest.raises(InputError) as caught:
        table = read(content)
        table.labels(table.columns[0], unique=True)
        table.numbers("x")
    assert "t.csv" in str(caught.value) and words in str(caught.value)


def test_workbook_formats_and_sheets(tmp_path):
    def style(book):
        book["B"]["A2"].number_format = "000"
        book["B"]["B2"].number_format = book["B"]["C2"].number_format = "0.0%"

    rows = [["imo", "cov", "share (%)"], [7, 0.01234, 0.5], [9074729, 1.234, 1]]
    (tmp_path / "b.xlsx").write_bytes(workbook(style, A=ROWS, B=rows))
    table = read_table(tmp_path / "b.xlsx#B")
    assert table.labels("imo") == ["007", "9074729"]
    assert table.numbers("cov").tolist() == [0.01234, 1.234]
    with pytest.raises(InputError, match="in % already"):
        table.numbers("share")
    with pytest.raises(InputError, match="no sheet 'C'"):
        read_table(tmp_path / "b.xlsx#C")


def test_a_header_may_be_numbers_and_cells_may_be_left_empty(read):
    table = read("Sea states\nhs,4.5,5.5\n0.5,10,\n1.5,30,40\n")
    assert table.numbers("5.5", default=0).tolist() == [0, 40]
    assert read("ship,x\na,1\n,2\n").labels("ship", default="") == ["a", ""]


def test_units_in_the_header_or_under_it(read):
    assert read("Age,Loss\nyears,[mm]\n5,0.1\n").units == {"age": "years", "loss": "mm"}
    assert read("ship,Rate (mm/(m year))\nUnits,\na,0.1\n").units == {"rate": "mm/(m year)"}


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="1,002 columns"):
        read("ship," + "x," * 1000 + "x\na,1\n")
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 100_000)
    packed = io.BytesIO(workbook(S=ROWS))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(100_000))
    with pytest.raises(InputError, match="unpacked"):
        read(packed.getvalue())


def test_units_are_compared_by_spelling():
    same = [
        ("m", "metres"),
        ("m³", "m^3"),
        ("MN m", "MN·m"),
        ("N/mm²", "MPa"),
        ("mm/yr", "mm / year"),
        ("-", "1"),
    ]
    different = [
        ("m", "mm"),
        ("m", "ft"),
        ("m2", "m3"),
        ("kN m", "MN m"),
        ("m/s", "m s"),
        ("s-1", "s1"),
        ("%", "-"),
    ]
    assert all(same_units(*pair) for pair in same)
    assert not any(same_units(*pair) for pair in different)


@pytest.fixture
def fleet(tmp_path):
    def fleet(text, margin="length * Cb - u", **parameters):
        (tmp_path / "fleet.csv").write_text(text, "utf-8")
        axes = {"ship": {"table": str(tmp_path / "fleet.csv")}}
        return document(
            margin, axes=axes, parameters={"length": {"value": 1, "units": "m", "min": 0}} | parameters
        )

    return fleet


def test_a_table_axis_matches_headers_to_the_studys_names(fleet, caplog):
    study = load(fleet("IMO;LENGTH [metres];cb (-);Flag\n9074729;182,5;0,8;NO\n007;95;0,6;\n"))
    assert study.axes[0].labels.tolist() == ["9074729", "007"]
    assert (on_grid(study, "length"), on_grid(study, "Cb")) == ([182.5, 95], [0.8, 0.6])
    assert "nothing in the study reads 'Flag'" in caplog.text
    assert study.digest == load(fleet("imo,length,Cb\n9074729,182.5,0.8\n007,95,0.6\n")).digest
    assert study.digest != load(fleet("imo,length,Cb\n9074729,182.5,0.8\n7,95,0.6\n")).digest


@pytest.mark.parametrize(
    "top",
    [
        "Fleet list, tankers, January\nShip,Length (m),Cb",
        "Ship,Size,Form\n,Length (m),Cb",
        "Ship,Length,Cb\n,m,-",
    ],
)
def test_the_studys_names_tell_the_header_from_rows_of_its_shape(fleet, top):
    study = load(fleet(f"{top}\nAda,182.5,0.8\nBo,95,0.6\n"))
    assert study.axes[0].labels.tolist() == ["Ada", "Bo"]
    assert (on_grid(study, "length"), on_grid(study, "Cb")) == ([182.5, 95], [0.8, 0.6])


def test_labels_that_are_a_parameter_set_it(fleet):
    assert on_grid(load(fleet("length,Cb\n100,0.8\n200,0.6\n")), "length") == [100, 200]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ship,Length (kg),Cb\na,600,0.8\n", "column B (Length): the header gives 'kg', but 'm' is wanted"),
        ("ship,length,Cb\n,fot,\na,600,0.8\n", "'fot' is not a known unit"),
        ("ship,Lenght,Cb\na,200,0.8\n", "column B (Lenght): nothing reads 'lenght'. Did you mean 'length'?"),
        ("ship,length,Cb\na,1,1\nb,-5,1\n", "row 3, column B (length): length = -5 is below its min"),
        ("ship,length,LENGTH,Cb\na,1,2,1\n", "an earlier column"),
        ("ship,Länge,Völligkeit\na,1,2\n", "fleet.csv sets ('Länge', 'Völligkeit')"),
        ("ship,length,Cb\na,long,full\nb,1,1\n", "row 2, column B (length): 'long' is not a number"),
        ("ship length Cb\na 600 0.8\n", "one column only"),
    ],
)
def test_a_table_axis_refuses(fleet, text, words):
    assert words in refusal(fleet(text))


def test_names_that_differ_only_in_case(fleet):
    study = load(fleet("ship,B,b\na,30,2\n", "B / b"))
    assert (on_grid(study, "B"), on_grid(study, "b")) == ([30], [2])


def test_named_tables_travel_with_the_study(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN, "utf-8")
    given = document(tables={"section": str(tmp_path / "t.csv")})
    study = load(given)
    assert "a table is not a number" in refusal(given | {"limit_states": {"m": "section"}})
    (tmp_path / "t.csv").write_text(SAME["french"], "utf-8")
    assert load(given).digest == study.digest
    (tmp_path / "t.csv").write_text(CLEAN.replace("0.825", "0.826"), "utf-8")
    assert load(given).digest != study.digest
    (tmp_path / "t.csv").unlink()
    assert contents(load(study.document).tables["section"]) == EXPECTED


LOCALES = [
    (",", ".", ","),
    (";", ",", "."),
    (";", ",", " "),
    (";", ".", "'"),
    ("\t", ".", ","),
    ("\t", ",", "."),
]


@settings(derandomize=True, database=None, deadline=None, max_examples=250)
@given(
    labels=st.lists(st.text("abÆЖ船07 ,;\"'-", min_size=1, max_size=6), min_size=1, max_size=4),
    units=st.lists(st.integers(-(10**7), 10**7), min_size=8, max_size=8),
    places=st.tuples(st.integers(0, 4), st.integers(0, 4)),
    locale=st.sampled_from(LOCALES),
    grouped=st.booleans(),
    title=st.sampled_from([[], [["Fleet, 2024"]], [["Fleet"], ["Year:", "2024"], []]]),
    margin=st.integers(0, 1),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_spreadsheet_is_read_right_or_called_ambiguous(
    tmp_path_factory, labels, units, places, locale, grouped, title, margin, encoding, ending
):
    delimiter, decimal, group = locale
    labels = [" ".join(label.split()) or "x" for label in labels]
    columns = [[unit / 10 ** places[side] for unit in units[side::2][: len(labels)]] for side in (0, 1)]
    marks = str.maketrans({".": decimal, ",": group if grouped else ""})
    printed = [[f"{value:,.{places[side]}f}".translate(marks) for value in columns[side]] for side in (0, 1)]
    rows = [*title, ["Ship", "Mean Modulus (m3)", "Cb"], *zip(labels, *printed, strict=True)]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(
        [""] * margin + [*row] for row in rows
    )
    path = tmp_path_factory.getbasetemp() / "property.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    try:
        assert contents(read_table(path)) == (labels, *columns)
    except InputError as error:
        assert "could be" in str(error)
