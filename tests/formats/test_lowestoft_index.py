"""A Lowestoft set is read by its index file, or by names that follow a stock's code."""

import pytest
import toy_stock as toy

from steepwise import InputError, new
from steepwise.formats.lowestoft import read_lowestoft

STOCK = toy.simulate()
FILES = toy.lowestoft_files(STOCK)
TONNES = STOCK.catch @ toy.WEIGHT
ORDER = ["cn", "cw", "sw", "nm", "mo", "pf", "pm"]
#: Names that say nothing.
UNNAMED = {f"f{k}.dat": FILES[f"{kind}.dat"] for k, kind in enumerate([*ORDER, "survey"])}


def index(*names):
    return "A title\n1\n" + "\n".join(names)


def coded(text, code):
    return text.replace("\n1 2\n", f"\n1 {code}\n", 1)


def assert_is_the_toy(files):
    assert files.catch == pytest.approx(TONNES)
    assert files.stock.m == pytest.approx(toy.M)
    assert files.stock.maturity == pytest.approx(toy.MATURITY)
    assert files.stock.f_before_spawning == pytest.approx(toy.PF)
    assert files.stock.m_before_spawning == pytest.approx(toy.PM)
    assert files.indices[0].values == pytest.approx(STOCK.survey)


@pytest.mark.parametrize("given", ["", "list.txt"], ids=["folder", "index file"])
@pytest.mark.parametrize(
    "text",
    [
        index("****", *UNNAMED),
        index(" ", *UNNAMED),
        index("lost.dat", *UNNAMED),
        index("****", *(f"C:\\stocks\\{name.upper()}" for name in UNNAMED)),
        index("****", *(f"{name}  a remark" for name in UNNAMED)),
        index("****", *list(UNNAMED)[:-1], "****", "****", "f7.dat"),
        index("****", *UNNAMED).replace("\n", "\r\n\r\n"),
    ],
    ids=["stars", "blank", "lost totals", "paths", "remarks", "late surveys", "double spacing"],
)
def test_an_index_file_says_what_each_file_holds(tmp_path, text, given):
    assert_is_the_toy(read_lowestoft(toy.write(tmp_path, UNNAMED | {"list.txt": text}) / given))


@pytest.mark.parametrize("surveys", ["DAB9ZTU.DAT", "DAB9ZTU_full.dat", "dab.tun", "fleet.txt"])
def test_names_may_follow_a_code_with_no_separator(tmp_path, surveys):
    files = {f"DAB9Z{kind.upper()}.DAT": FILES[f"{kind}.dat"] for kind in ORDER}
    files |= {surveys: FILES["survey.dat"], "demo.dat": "Not the maturity"}
    assert_is_the_toy(read_lowestoft(toy.write(tmp_path, files)))


def test_one_file_may_be_listed_twice(tmp_path):
    text = index("****", *UNNAMED).replace("f6.dat", "f5.dat")
    files = read_lowestoft(toy.write(tmp_path, UNNAMED | {"list.txt": text}))
    assert files.stock.m_before_spawning == pytest.approx(toy.PF)


def test_distinct_codes_outrank_the_order(tmp_path):
    files = {name: coded(text, k + 2) for k, (name, text) in enumerate(UNNAMED.items())}
    files["list.txt"] = index(*reversed(UNNAMED))
    assert_is_the_toy(read_lowestoft(toy.write(tmp_path, files)))


def test_the_whole_catch_may_be_listed_after_the_landings(tmp_path):
    files = UNNAMED | {"f0.dat": toy.table(0.8 * STOCK.catch)}
    files |= {"g0.dat": coded(FILES["cn.dat"], 25), "g1.dat": coded(FILES["cw.dat"], 26)}
    files["list.txt"] = index("****", *files)
    read = read_lowestoft(toy.write(tmp_path, files))
    assert read.catch == pytest.approx(TONNES)
    assert read.stock.landed_weight / read.stock.catch_weight == pytest.approx(0.8)


@pytest.mark.parametrize(("given", "m"), [("", toy.M), ("list.txt", 0.3)])
def test_usual_names_hold_unless_the_index_file_is_given(tmp_path, given, m):
    text = index("****", *(f"{kind}.dat" for kind in ORDER)).replace("nm.dat", "high.dat")
    folder = toy.write(tmp_path, FILES | {"list.txt": text, "high.dat": toy.table(0.3, layout=3)})
    assert read_lowestoft(folder / given).stock.m == pytest.approx(m)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"b.txt": index("****", *UNNAMED)}, "several index files: b.txt, list.txt"),
        ({"list.txt": index("****", *UNNAMED).replace("f3", "f9")}, "f9.dat for natural mortality"),
        ({"list.txt": index("cn.dat", *list(UNNAMED)[1:]), "cn.dat": ""}, "cn.dat in the place of"),
    ],
)
def test_an_index_file_that_cannot_be_followed_is_refused(tmp_path, more, message):
    with pytest.raises(InputError, match=message):
        read_lowestoft(toy.write(tmp_path, UNNAMED | {"list.txt": index("****", *UNNAMED)} | more))


NOTES = ["2014 values were raised", "2014: raised", "2013 2014 raised", "-----", "NA means lost"]


@pytest.mark.parametrize("gap", ["", "\n\n"])
@pytest.mark.parametrize("note", NOTES)
@pytest.mark.parametrize("name", ["cn.dat", "nm.dat", "survey.dat"])
def test_a_note_after_a_table_is_passed_over_and_named(tmp_path, name, note, gap):
    files = read_lowestoft(toy.write(tmp_path, FILES | {name: FILES[name] + gap + note}))
    assert_is_the_toy(files)
    line = (FILES[name] + gap).count("\n") + 1
    assert any(text.startswith(f"{name}, line {line}:") for text in files.unused)


def test_a_note_between_surveys_is_not_a_name(tmp_path):
    second = FILES["survey.dat"].split("\n", 2)[2].replace("Spring", "Autumn")
    text = FILES["survey.dat"] + "2014 was a new vessel\n" + second
    files = read_lowestoft(toy.write(tmp_path, FILES | {"survey.dat": text}))
    assert [each.name for each in files.indices] == ["Spring trawl", "Autumn trawl"]


@pytest.mark.parametrize(
    ("name", "row"),
    [("cn.dat", "\n1 2 3 4 5 6 7 late"), ("cn.dat", "1 2 3"), ("nm.dat", "0.2 provisional")],
)
def test_a_spare_row_is_not_taken_for_a_note(tmp_path, name, row):
    with pytest.raises(InputError, match="more rows"):
        read_lowestoft(toy.write(tmp_path, FILES | {name: FILES[name] + row}))


@pytest.mark.slow
def test_a_study_starts_from_an_index_file(tmp_path):
    folder = toy.write(tmp_path / "stock", UNNAMED | {"list.txt": index("****", *UNNAMED)})
    scenario = new(tmp_path / "study", from_file=folder / "list.txt")
    assert 'lowestoft = "../stock/list.txt"' in scenario.read_text()
