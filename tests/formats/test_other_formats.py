"""A format that is not read is named, and the advice for it works."""

import bz2
import gzip
import re
import shutil
import subprocess

import numpy as np
import pytest
import toy_stock as toy

import steepwise
from steepwise.formats.lowestoft import read_lowestoft
from steepwise.formats.other_formats import R_SCRIPT

STOCK = toy.simulate()
FILES = toy.lowestoft_files(STOCK)
VERSION = "#V3.30.22.00;_safe\n"
SAMPLES = {
    "data.ss": (VERSION + "1990 #_StartYr\n", "input file of Stock Synthesis"),
    "hake.dat": (VERSION + "1990 #_StartYr\n", "input file of Stock Synthesis"),
    "CompReport.sso": (VERSION + "Data_File: a\n", "other than its report"),
    "Forecast-report.sso": ("SS\n", "other than its report"),
    "stock.RData": (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "R's own format"),
    "stock.rda": (bz2.compress(b"RDX3\nX\n\0\0\0\3"), "R's own format"),
    "fit": (gzip.compress(b"X\n\0\0\0\3"), "R's own format"),
    "run.rdat": ("structure(list(\nSSB = 1))", "ASAP or BAM"),
    "asap3.rep": ("obj_fun = 1\n", "ADMB"),
    "estimates.txt": ("# Number of parameters = 3\n1 2 3\n", "ADMB"),
    "stock.zip": (b"PK\x03\x04\0\0", "an archive"),
    "stock.tar.gz": (gzip.compress(b"\0" * 257 + b"ustar"), "an archive"),
    "advice.pdf": (b"%PDF-1.4\n", "a document"),
    "book.ods": (b"PK\x03\x04\0\0", "spreadsheet that is not read"),
    "cn.dat": (FILES["cn.dat"], "one file of a Lowestoft set"),
    "survey.dat": (FILES["survey.dat"], "one file of a Lowestoft set"),
}
TABLES = {
    "catch.csv": ("year,catch\n2001,5\n", "is a table"),
    "catch.txt": ("Year\tCatch\n2001\t5\n", "is a table"),
}


def fit(stock, **history):
    procedures = {"p": {"assessment": {"h": 0.7}}}
    return steepwise.fit({"stock": stock, "history": history, "procedures": procedures})


@pytest.mark.parametrize("name", SAMPLES | TABLES)
def test_new_names_the_format(tmp_path, name):
    content, message = (SAMPLES | TABLES)[name]
    with pytest.raises(steepwise.InputError, match=message):
        steepwise.new(tmp_path / "study", from_file=toy.write(tmp_path, {name: content}) / name)


@pytest.mark.parametrize("key", ["lowestoft", "asap", "ss3"])
@pytest.mark.parametrize("name", SAMPLES | TABLES)
def test_a_key_of_the_stock_names_the_format(tmp_path, name, key):
    content, message = (SAMPLES | TABLES)[name]
    with pytest.raises(steepwise.InputError, match=message):
        fit({key: toy.write(tmp_path, {name: content}) / name})


@pytest.mark.parametrize("name", SAMPLES)
def test_a_key_for_a_table_names_the_format(tmp_path, name):
    content, message = SAMPLES[name]
    with pytest.raises(steepwise.InputError, match=message):
        fit({"model": "production", "M": 0.2}, data=toy.write(tmp_path, {name: content}) / name)


@pytest.mark.parametrize(
    ("name", "message"),
    [("data.ss", "folder with no Report.sso"), ("stock.RData", "stock.RData is in R's own")],
)
def test_a_folder_is_named_by_what_it_holds(tmp_path, name, message):
    folder = toy.write(tmp_path / "model", {name: SAMPLES[name][0]})
    with pytest.raises(steepwise.InputError, match=message):
        steepwise.new(tmp_path / "study", from_file=folder)


def test_a_format_that_is_read_is_sent_to_its_own_key(tmp_path):
    with pytest.raises(steepwise.InputError, match=r"as stock\.lowestoft"):
        fit({"asap": toy.write(tmp_path, FILES)})


def run_r(code, folder):
    if not shutil.which("Rscript"):
        pytest.skip("needs Rscript on the PATH")
    (folder / "code.R").write_text(code, encoding="utf-8")
    subprocess.run(["Rscript", "code.R"], cwd=folder, check=True)


#: Objects with the slots of FLR's and the fields of SAM's, from the toy's catch and survey.
R_OBJECTS = """
caught <- as.matrix(read.table("caught")); seen <- as.matrix(read.table("seen"))
dated <- function(x, n = 25, ages = 7) matrix(x, n, ages, dimnames = list(1990 + 1:n, 1:ages))
weight <- dated(rep(0.25 * (1:7)^1.5, each = 25))
quant <- function(x) array(t(x), c(rev(dim(x)), 1, 1, 1, 1), rev(dimnames(x)))
stock <- structure(list(), class = "FLStock", catch = quant(dated(NA, ages = 1)),
  catch.n = quant(dated(caught)), landings.n = quant(dated(caught / 2)), m = quant(dated(0.2)),
  catch.wt = quant(weight), landings.wt = quant(weight), stock.wt = quant(weight),
  mat = quant(dated(1)), harvest.spwn = quant(dated(0.1)), m.spwn = quant(dated(0.3)))
indices <- structure(list(Spring = structure(list(), class = "FLIndex",
  index = quant(dated(seen, 26, 5)), range = c(startf = 0.1, endf = 0.3))), class = "FLIndices")
save(stock, indices, file = "flr.RData")
rows <- function(x, fleet) cbind(1990 + c(row(x)), fleet, c(col(x)))
data <- list(fleetTypes = c(0, 2), sampleTimes = c(0, 0.2), logobs = log(c(caught, seen)),
  aux = rbind(rows(caught, 1), rows(seen, 2)), natMor = dated(0.2), landFrac = dated(0.5),
  stockMeanWeight = weight, catchMeanWeight = weight, landMeanWeight = weight,
  propMat = dated(1), propF = dated(0.1), propM = dated(0.3))
saveRDS(structure(list(data = data, conf = list()), class = "sam"), "sam.rds")
"""


@pytest.mark.parametrize("name", ["flr.RData", "sam.rds"])
def test_the_r_code_in_the_message_writes_the_stock(tmp_path, name):
    np.savetxt(tmp_path / "caught", STOCK.catch)
    np.savetxt(tmp_path / "seen", STOCK.survey)
    run_r(R_OBJECTS, tmp_path)
    with pytest.raises(steepwise.InputError) as refusal:
        steepwise.new(tmp_path / "study", from_file=tmp_path / name)
    run_r(re.search(r'source\(.*"\)', str(refusal.value))[0], tmp_path)
    files = read_lowestoft(tmp_path / "stock")
    assert files.catch == pytest.approx(STOCK.catch @ toy.WEIGHT)
    assert files.stock.landed_weight / files.stock.catch_weight == pytest.approx(0.5)
    assert files.stock.m_before_spawning == pytest.approx(0.3)
    assert files.indices[0].values == pytest.approx(STOCK.survey)
    assert files.indices[0].timing == pytest.approx(0.2)


def test_a_real_sam_fit_gives_back_its_input_files(tmp_path, outside_data):
    saved = (outside_data / "r-objects" / "white-hake-sam.RData").as_posix()
    run_r(f'source("{R_SCRIPT.as_posix()}"); write_lowestoft("hake", "{saved}")', tmp_path)
    written = read_lowestoft(tmp_path / "hake")
    inputs = read_lowestoft(outside_data / "real-stocks" / "WhiteHake")
    assert written.catch == pytest.approx(inputs.catch)
    assert written.stock.fecundity == pytest.approx(inputs.stock.fecundity)
