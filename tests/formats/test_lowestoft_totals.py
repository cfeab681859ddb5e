"""A file of totals gives the catch of the years that have no catch at age."""

import numpy as np
import pytest
import toy_stock as toy

from steepwise.formats.lowestoft import read_lowestoft

STOCK = toy.simulate()
TONNES = STOCK.catch @ toy.WEIGHT
GAP = slice(10, 14)


def totals(values):
    return toy.table(values[:, None], layout=5)


def read(folder, more, mark=-1, ages=slice(None)):
    catch = STOCK.catch.copy()
    catch[GAP, ages] = mark
    files = toy.lowestoft_files(STOCK) | {"cn.dat": toy.table(catch)} | more
    return read_lowestoft(toy.write(folder, files))


@pytest.mark.parametrize("name", ["caton.txt", "laton.txt", "ct.dat", "cod_la.dat"])
@pytest.mark.parametrize("mark", [-1, np.nan, 0])
def test_years_without_ages_take_their_totals(tmp_path, name, mark):
    files = read(tmp_path, {name: totals(TONNES)}, mark)
    assert files.catch == pytest.approx(TONNES)
    assert files.catch_log_sd == pytest.approx(0.05)
    assert not files.catch_ages.sizes[GAP].any()


def test_years_with_some_ages_take_their_totals(tmp_path):
    files = read(tmp_path, {"ct.dat": totals(TONNES)}, ages=slice(4))
    assert files.catch == pytest.approx(TONNES)


@pytest.mark.parametrize("factor", [0.7, 1000])
def test_totals_of_landings_or_in_other_units_are_scaled(tmp_path, factor):
    files = read(tmp_path, {"laton.txt": totals(factor * TONNES)})
    assert files.catch == pytest.approx(TONNES)
    assert any(f"times {1 / factor:.3g}" in line for line in files.assumed)


def test_totals_that_nearly_agree_are_taken_as_they_are_and_only_in_the_gap(tmp_path):
    expected = TONNES.copy()
    expected[GAP] *= 1.03
    assert read(tmp_path, {"ct.dat": totals(1.03 * TONNES)}).catch == pytest.approx(expected)


def test_totals_may_be_repeated_to_fill_a_table_as_flr_writes_them(tmp_path):
    files = read(tmp_path, {"x-CATON.txt": toy.table(np.resize(TONNES, STOCK.catch.shape))})
    assert files.catch == pytest.approx(TONNES)


def test_an_index_file_shows_totals_of_any_name(tmp_path):
    listed = "Title\n1\ntonnes.dat\ncn.dat\ncw.dat\nsw.dat\nnm.dat\nmo.dat"
    files = read(tmp_path, {"tonnes.dat": totals(TONNES), "index.txt": listed})
    assert files.catch == pytest.approx(TONNES)


def test_a_year_that_the_totals_lack_too_is_estimated(tmp_path):
    files = read(tmp_path, {"ct.dat": totals(np.where(toy.YEARS == 2002, -1, TONNES))})
    assert files.catch_log_sd[GAP].tolist() == [0.05, 1, 0.05, 0.05]


def test_damaged_totals_are_named_and_not_refused(tmp_path):
    files = read(tmp_path, {"ct.dat": totals(TONNES[:-1])})
    assert files.catch_log_sd[GAP] == pytest.approx(1)
    assert any(line.startswith("ct.dat, as it cannot be read") for line in files.unused)
