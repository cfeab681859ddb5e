"""Reads a set of ICES Lowestoft files as a stock with its data."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.biology.stock import make_stock
from steepwise.formats.assessment_files import AssessmentFiles, in_words, with_reference
from steepwise.formats.lowestoft_catch import read_catch
from steepwise.formats.lowestoft_folder import Folder
from steepwise.formats.lowestoft_names import KINDS
from steepwise.formats.lowestoft_tables import read_surveys


def read_lowestoft(source: Path, reference_years: int = 5) -> AssessmentFiles:
    """Reads the set that is in a folder, or that an index file lists."""
    files = Folder(source)
    catch = read_catch(files)
    years, ages = catch.years, catch.ages
    m = files.aligned(files.needed("nm"), years, ages)
    m.refuse((m.values == 0) | (m.values > 20), "M must be above 0 and at most 20 at every age.")
    schedules = {
        "m": files.filled(m),
        "weight": files.weights(files.needed("sw"), years, ages),
        "catch_weight": catch.weight,
        "maturity": _shares(files, "mo", years, ages, needed=True),
        "f_before_spawning": _shares(files, "pf", years, ages),
        "m_before_spawning": _shares(files, "pm", years, ages),
    }
    if ages[0] == 0 and schedules["maturity"][:, 0].any():
        files.assumed.append("Fish of age 0 do not spawn, whatever their maturity in the file.")
    surveys = files.read(files.needed("survey"), read_surveys)
    for survey in surveys:
        if survey.ages is None:
            files.assumed.append(
                f"'{survey.name}' has no ages, and is an index of SSB unless [history.indices] "
                "gives it a selectivity."
            )
        elif (older := survey.ages[survey.ages > ages[-1]]).size:
            files.assumed.append(
                f"'{survey.name}' has ages {in_words(older)}, beyond the catch's. Those in use are "
                "added to the stock's last age."
            )
    by_year: dict[str, Any] = {
        name: with_reference(v, reference_years) for name, v in schedules.items()
    }
    stock = make_stock(ages, selectivity=1.0, reference_years=reference_years, **by_year)
    if catch.landed_weight is not None:
        stock = replace(stock, landed_weight=with_reference(catch.landed_weight, reference_years))
    return AssessmentFiles(
        label=files.folder.resolve().name,
        stock=stock,
        years=years,
        catch=catch.total,
        catch_log_sd=catch.log_sd,
        catch_ages=catch.samples,
        indices=surveys,
        assumed=list(dict.fromkeys(files.assumed)),
        unused=files.unused(),
    )


def _shares(files: Folder, kind: str, years: Rows, ages: Rows, *, needed: bool = False) -> Array:
    if not needed and not files.paths(kind):
        files.assumed.append(f"There is no file of {KINDS[kind].holds}, so that is 0.")
        return np.zeros((len(years), len(ages)))
    table = files.aligned(files.needed(kind), years, ages)
    table.refuse(table.values > 1, "The file holds shares. Divide percentages by 100.")
    return files.filled(table)
