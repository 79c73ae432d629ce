"""The same tables as people, Windows and spreadsheets save them."""

import random
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from table_cases import TOWN, assert_same_case, town, write_tables

import moegf
from moegf.dataset.assumptions import assumptions_of
from moegf.errors import InputError


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return moegf.convert(town(tmp_path_factory.mktemp("clean")))


def with_header(change):
    def changed(text):
        header, _, body = text.partition("\n")
        return f"{change(header)}\n{body}"

    return changed


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "declared separator": lambda text: "sep=|\n" + text.replace(",", "|"),
    "thousands": lambda text: text.replace("1200.5", '"1,200.5"').replace("7000", '"7,000"'),
    "title and empty rows": lambda text: "Our data, v2\n\n" + text.replace("\n", ",,\n,,\n"),
    "padding": lambda text: text.replace(",", " ,\xa0"),
    "upper case": with_header(str.upper),
    "lower case": with_header(str.lower),
    "words": with_header(lambda h: h.title().replace("_", " ").replace("[", "(").replace("]", ")")),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_another_way_of_saving_gives_the_same_case(tmp_path, clean, save):
    tables = {name.title(): save(text) for name, text in TOWN.items()}
    assert_same_case(moegf.convert(write_tables(tmp_path, tables)), clean)


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H:%M:%S",
        "%Y/%m/%d %H:%M",
        "%d-%b-%Y %H:%M",
        '"%A, %B %d, %Y %I:%M %p"',
        "%Y%m%dT%H%M",
        "%Y-%m-%dT%H:%M:00+10:00",
        "%Y-%m-%d %H:%M AEST",
    ],
)
def test_another_spelling_of_dates_gives_the_same_case(tmp_path, clean, spelling):
    def respell(found):
        return datetime.fromisoformat(found[0]).strftime(spelling)

    load_p = re.sub(r"2019[^,]*", respell, TOWN["load_p"])
    assert_same_case(moegf.convert(town(tmp_path, load_p=load_p)), clean)


def test_dates_beside_times_and_midnight_as_24(tmp_path, clean):
    load_p = TOWN["load_p"].replace("20 00:00", "19 24:00").replace("time,", "date,time,")
    load_p = re.sub(r"(?<=\d) (?=\d)", ",", load_p)
    assert_same_case(moegf.convert(town(tmp_path, load_p=load_p)), clean)


def test_an_ambiguous_date_needs_the_option(tmp_path):
    folder = town(tmp_path, load_p="time,C [MW]\n01/02/2024 12:00,1\n01/02/2024 13:00,2\n")
    with pytest.raises(InputError, match=r"row 2.*01/02/2024.*--date-order"):
        moegf.convert(folder)
    assert moegf.convert(folder, date_order="dmy")["time"].dt.month[0] == 2
    assert moegf.convert(folder, date_order="mdy")["time"].dt.month[0] == 1


@pytest.mark.parametrize(
    ("pipe", "decimal"),
    [
        ("id;from;to;length [m];diameter [m]\nP;A;B;1.234;1\n", ","),
        ('id,from,to,length [m],diameter [m]\nP,A,B,"1,234",1\n', "."),
    ],
)
def test_an_ambiguous_number_needs_the_option(tmp_path, pipe, decimal):
    folder = town(tmp_path, pipe=pipe)
    with pytest.raises(InputError, match=r"1.234.*--decimal"):
        moegf.convert(folder)
    assert moegf.convert(folder, decimal=decimal)["pipe_length"].item() == 1234


def test_a_code_page_is_listed_or_chosen(tmp_path):
    folder = town(tmp_path, junction=TOWN["junction"].replace("Köln", "Łódź").encode("cp1250"))
    assert "Windows-1252" in assumptions_of(moegf.convert(folder))[0]
    assert moegf.convert(folder, encoding="cp1250")["junction_name"][0] == "Łódź plant"


def typed(cell):
    for kind in (float, datetime.fromisoformat):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell


def town_workbook(path, change=lambda book: None):
    book = openpyxl.Workbook()
    for name, text in TOWN.items():
        sheet = book.create_sheet(name.upper())
        sheet.append(["A title"])
        sheet.append([])
        for line in text.splitlines():
            sheet.append([None, *map(typed, line.split(","))])
    change(book)
    book.save(path)
    return path


def test_a_workbook_gives_the_same_case(tmp_path, clean):
    def as_percentage(book):
        book["GENERATOR"]["F4"] = 0.4
        book["GENERATOR"]["F4"].number_format = "0%"

    assert_same_case(moegf.convert(town_workbook(tmp_path / "town.xlsx", as_percentage)), clean)


def test_a_formula_counts_with_its_saved_value_only(tmp_path):
    path = town_workbook(tmp_path / "a.xlsx", lambda book: book["PIPE"].cell(4, 5, "=40*2"))
    with pytest.raises(InputError, match="PIPE!E4 has no saved value"):
        moegf.convert(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>77</v>", old.read(name)))
    assert moegf.convert(tmp_path / "b.xlsx")["pipe_length"].item() == 77_000


def test_a_workbook_that_expands_too_far_is_refused(tmp_path):
    path = town_workbook(tmp_path / "town.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(25_000_000))
    with pytest.raises(InputError, match="expands to"):
        moegf.convert(path)


JUNK = [*',;\t"\n[]():*#%-/\0', "", "1e999", "nan", "time", "id", "[9**9**9]", "é", "24:00", "0"]


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(JUNK) + text[at + rng.choice([0, 0, 1, 5, 30]) :]
    return text


@pytest.mark.filterwarnings("ignore::moegf.errors.DataWarning")
def test_damaged_tables_convert_or_are_refused(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(120):
        name = rng.choice([*TOWN, "load_p", "load_p"])
        try:
            moegf.convert(town(tmp_path, **{name: mutated(TOWN[name], rng)}))
        except InputError as error:
            assert all(fault.problem and fault.remedy for fault in error.faults)
            refused += 1
    assert 60 < refused < 120


def test_damaged_workbooks_convert_to_the_same_or_are_refused(tmp_path, clean):
    rng, whole = random.Random(2), town_workbook(tmp_path / "town.xlsx").read_bytes()
    for _ in range(25):
        at = rng.randrange(len(whole))
        (tmp_path / "bad.xlsx").write_bytes(whole[:at] + rng.randbytes(4) + whole[at + 4 :])
        try:
            case = moegf.convert(tmp_path / "bad.xlsx")
        except InputError:
            continue
        assert_same_case(case, clean)
