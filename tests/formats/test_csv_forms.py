import re

import pytest

import placement
from placement.case.checked import checked
from tests.formats.samples import FILES, assert_same_meaning, write_folder

pytestmark = pytest.mark.filterwarnings("error::placement.CaseWarning")


def semicolons(text):
    return re.sub(r"(?<=;\d)\.(?=\d+$)", ",", text.replace(",", ";"), flags=re.MULTILINE)


def in_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


FORMS = {
    "windows lines": lambda text: text.replace("\n", "\r\n"),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "semicolons and decimal commas": semicolons,
    "semicolons and decimal points": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "separator line": lambda text: "sep=;\n" + semicolons(text),
    "title": lambda text: "North substation, as of May; draft\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty columns": by_line(lambda line: f",{line},,"),
    "capital headings": in_header(str.upper),
    "spaced headings": in_header(lambda line: line.replace("_km", " (km)").replace("_", " ")),
    "stray spaces": by_line(lambda line: f" {line.replace(',', ' , ')}\xa0"),
    "all quoted": by_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "capital words": lambda text: text.replace("line", "LINE").replace("breaker", "Breaker"),
    "TRUE": lambda text: text.replace("true", "TRUE").replace("false", "FALSE"),
    "yes": lambda text: text.replace("true", "Yes").replace("false", "no"),
    "one": lambda text: text.replace("true", "1").replace("false", "0"),
    "chinese": lambda text: text.replace("two_remote", "二遥").replace("three_remote", "三遥"),
    "spaced terminals": lambda text: text.replace("_remote", " Remote"),
    "pointed ids": lambda text: text.replace("P1,1,", "P1,1.0,").replace("1.10,1,d", "1.10,1.0,d"),
    "spaced thousands": lambda text: text.replace("1200", "1\u202f200"),
    "unknown column": lambda text: text.replace("\n", ",owner\n"),
}


@pytest.fixture
def clean(tmp_path):
    return placement.load(write_folder(tmp_path / "clean"))


def test_the_clean_files_give_the_figures_worked_by_hand(clean):
    assert clean.branches["id"].tolist() == ["007", "1.10", "NA"]
    loads = placement.evaluate(clean).loads
    assert loads["failure_rate"].tolist() == pytest.approx([0.425, 0.425])
    assert loads["outage_h"].tolist() == pytest.approx([0.6 + 0.275 * 0.03, 0.15 * 0.03 + 1.1])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(tmp_path, clean, form):
    assert_same_meaning(placement.load(write_folder(tmp_path, FORMS[form])), clean)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(tmp_path, clean, encoding):
    assert_same_meaning(placement.load(write_folder(tmp_path, FORMS["chinese"], encoding)), clean)


@pytest.mark.parametrize(
    ("name", "encoding", "called"),
    [
        ("馈线1", "gbk", "GBK"),
        ("东郊变电站", "gbk", "GBK"),
        ("Müller", "cp1252", "Windows-1252"),
        ("Größe", "cp1252", "Windows-1252"),
        ("Côte d’Or – été", "cp1252", "Windows-1252"),
    ],
)
def test_code_pages_are_told_apart_and_named(tmp_path, name, encoding, called):
    write_folder(tmp_path, lambda text: text.replace("P1", name), encoding)
    with pytest.warns(placement.CaseWarning, match=f"read as {called}"):
        assert placement.load(tmp_path).loads["id"][0] == name


@pytest.mark.parametrize("target", ["99.992", "99.992%", '"99.992 %"', '"99,992"'])
def test_asai_as_a_percentage(tmp_path, clean, target):
    study = FILES["study.toml"].replace("0.99992", target)
    assert_same_meaning(placement.load(write_folder(tmp_path, study=study)), clean)


def test_ids_that_differ_only_in_a_zero_stay_two(tmp_path):
    branches = FILES["branches.csv"] + "X,2,2.0,line,1\n"
    loads = FILES["loads.csv"] + "P3,2.0,1,1\n"
    case = placement.load(write_folder(tmp_path, branches=branches, loads=loads))
    assert case.loads["bus"].tolist() == ["1", "2", "2.0"]


def test_file_names_in_any_case(tmp_path, clean):
    write_folder(tmp_path)
    (tmp_path / "loads.csv").rename(tmp_path / "Loads.CSV")
    assert_same_meaning(placement.load(tmp_path), clean)


HEAD = "id,bus,customers,average_mw\n"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"loads": HEAD + 'P,1,"1,200",1\n'}, "row 2: customers '1,200' may have a decimal mark"),
        ({"loads": HEAD + 'P,1,1,"1,200"\n'}, "row 2: average_mw '1,200' may have a decimal mark"),
        ({"loads": "id;bus;customers;average_mw\nP;1;1;1.200\n"}, "'1.200' may have a decimal"),
        ({"loads": HEAD + "P,1,12,0,75\n"}, "row 2: there are more cells than headings"),
        ({"loads": HEAD + '"P,1,12,1\n'}, "a quotation mark is not closed"),
        ({"loads": "Title\n\n" + HEAD + "\nP,1,x,1\n"}, r"loads.csv, row 5 \(P\): customers 'x'"),
        ({"loads": "P,1,12,1\n"}, "loads.csv: no header is found"),
        ({"loads": ""}, "loads.csv: it is empty"),
        ({"loads": "id,bus,Bus,customers,average_mw\n"}, "column 'bus' stands twice"),
        ({"loads": b"PK\x03\x04"}, "this is a workbook"),
        ({"loads": (HEAD + "馈线馈线,1,1,1\n").encode() + b"\xe9,1,1,1"}, "line 3: the encoding"),
        ({"study": "[operation]\nmanual_open_h = 0,5\n"}, "line 2.*a point as the decimal mark"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, files, message):
    with pytest.raises(placement.InputError, match=message):
        placement.load(write_folder(tmp_path, **files))


def test_problems_of_several_files_are_listed_together(tmp_path):
    write_folder(tmp_path, loads="", study="[cost]\n")
    (tmp_path / "devices.csv").unlink()
    with pytest.raises(placement.InputError) as caught:
        placement.load(tmp_path)
    assert len(caught.value.problems) == 3


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"branches": FILES["branches.csv"] + "X,2,3,lines,\n"}, "X have no failure data"),
        ({"branches": FILES["branches.csv"] + "X,2,3,overhead,1\n"}, "X have no failure data"),
        ({"sources": "bus\nS\nT\nTotal\n"}, r"row 4 \(Total\): no branch or load"),
        ({"sources": "bus,failure_rates\nS,1\nT,1\n"}, "did you mean 'failure_rate'"),
    ],
)
def test_slips_that_would_change_the_figures_earn_a_warning(tmp_path, files, message):
    with pytest.warns(placement.CaseWarning, match=message):
        placement.load(write_folder(tmp_path, **files))


def test_a_unicode_minus_is_a_minus(tmp_path):
    study = FILES["study.toml"] + "[planning]\nload_growth = −1%\n"
    (write_folder(tmp_path, study=study) / "buses.csv").write_text(
        "bus;x;y\nS;−1,5;2e−1\n", "utf-8"
    )
    case = placement.load(tmp_path)
    assert case.buses[["x", "y"]].to_numpy().tolist() == [[-1.5, 0.2]]
    assert checked(case).study.planning.load_growth == -0.01
