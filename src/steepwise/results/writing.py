"""Writes chunks into the NetCDF file one at a time."""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from steepwise.engine.plan import Chunk, Plan
from steepwise.engine.plans import Plans
from steepwise.formats.netcdf import CACHE_BYTES
from steepwise.formats.netcdf_paths import path_to_write
from steepwise.results.frame import ResultFrame
from steepwise.results.labels import NO_H
from steepwise.results.variables import PREVAILING, Variable

_MOST_FAILURES = 500
#: For each procedure, since a program may word each of its failures differently.
_MOST_REMARKS = 10


def write_results(
    path: Path, plans: Plans, layout: ResultFrame, chunks: Iterable[tuple[Chunk, dict[str, Any]]]
) -> None:
    try:
        with path_to_write(path) as usable:
            layout.frame.to_netcdf(usable, engine="netcdf4")
            with netCDF4.Dataset(usable, "a") as file:
                _fill(file, plans, layout, chunks)
    except RuntimeError as error:
        if "NetCDF" not in str(error):  # that is how its library reports a full disk
            raise
        raise OSError(str(error)) from error


def _fill(
    file: Any, plans: Plans, layout: ResultFrame, chunks: Iterable[tuple[Chunk, dict[str, Any]]]
) -> None:
    block = min(plan.block for plan in plans.each if plan.world.truth.feasible)
    stored = {k: _create(file, k, v, block, layout) for k, v in layout.simulated.items()}
    failures: dict[str, dict[str, Any]] = {}
    remarks: dict[str, set[str]] = defaultdict(set)
    lack_h = {number for number, each in enumerate(plans.main.procedures) if each.may_lack_h}
    for chunk, arrays in chunks:
        lack_h -= {n for n in lack_h if np.isfinite(arrays.get(f"{n}/h_hat", np.nan)).any()}
        for failure in arrays.pop("failures"):
            failure["cell"] = plans.label(chunk.model, failure["cell"])
            if plans.models:
                failure["operating_model"] = plans.models[chunk.model].name
            if len(failures) < _MOST_FAILURES:
                failures.setdefault(f"{failure['procedure']} {failure['cell']}", failure)
        for procedure, text in arrays.pop("remarks"):
            if len(remarks[procedure]) < _MOST_REMARKS:
                remarks[procedure].add(text)
        plan = plans.each[chunk.model]
        arrays |= layout.by_survey(plan, arrays)
        _write_chunk(stored, plan, chunk, _implied(stored, plan, arrays) | arrays)
    file.setncattr("failures", json.dumps(list(failures.values())))
    if remarks:
        file.setncattr("remarks", json.dumps({name: sorted(r) for name, r in remarks.items()}))
    for number in lack_h:
        file["h_treatment"][number] = NO_H
        file["h_assumed"][number] = file["h_prior"][number] = np.nan
        file["well_specified"][..., number] = False


def _create(file: Any, name: str, variable: Variable, block: int, layout: ResultFrame) -> Any:
    dims, single = layout.dims(variable), (*layout.grid, "procedure", "setting")
    sizes: dict[Any, int] = {
        **layout.frame.sizes,
        "replicate": block,
        **dict.fromkeys(single, 1),
    }
    created = file.createVariable(
        name,
        "i1" if variable.is_flag else "f8",
        dims,
        compression="zlib",
        complevel=1,
        chunksizes=[sizes[dim] for dim in dims],
        fill_value=-1 if variable.is_flag else np.nan,
    )
    created.set_var_chunk_cache(size=CACHE_BYTES, nelems=11)
    created.set_auto_maskandscale(False)
    created.setncatts(
        {"long_name": variable.long_name, "units": layout.units.get(variable.units, variable.units)}
    )
    return created


def _implied(stored: dict[str, Any], plan: Plan, arrays: dict[str, Any]) -> dict[str, Any]:
    """What only another operating model needed: here nothing changes, and nothing is discarded."""
    found = {}
    for name in PREVAILING.keys() & stored.keys() if "cell/ssb0" in arrays else ():
        point = name.removesuffix("_now")
        constant = arrays.get(f"cell/{point}", arrays.get(f"cell/{point}_true"))
        if name == "cannot_persist":
            found[f"cell/{name}"] = np.zeros(len(arrays["cell/ssb0"]))
        elif constant is not None:
            found[f"cell/{name}"] = np.repeat(constant[:, None], len(plan.years), axis=1)
    for key in (key for key in arrays if key.endswith("/catch") and "landings" in stored):
        found[f"{key.removesuffix('catch')}landings"] = arrays[key]
    return found


def _write_chunk(stored: dict[str, Any], plan: Plan, chunk: Chunk, arrays: dict[str, Any]) -> None:
    """The past is kept once in a chunk, and here put in front of every procedure's projection."""
    cell = plan.world.truth.cells[chunk.cell].index
    rows, count = slice(chunk.replicates.start, chunk.replicates.stop), len(chunk.replicates)
    for name, variable in stored.items():
        if f"cell/{name}" in arrays:
            variable[(*cell, rows)] = _encoded(arrays[f"cell/{name}"], variable)
        kept = name.removeprefix("traced_") if "setting" in variable.dimensions else name
        past = arrays.get(f"past/{kept}")
        for place, key in _places(plan, "setting" in variable.dimensions).items():
            values = arrays.get(f"{key}/{kept}")
            if values is None and past is None:
                continue
            is_whole = values is not None and values.shape[1:2] == (len(plan.years),)
            if "year" in variable.dimensions and not is_whole:
                whole = np.full((count, *variable.shape[len(cell) + len(place) + 1 :]), np.nan)
                flat = whole.reshape(count, len(plan.years), -1)
                for part, years in ((past, slice(plan.past)), (values, slice(plan.past, None))):
                    if part is not None:
                        part = part.reshape(*part.shape[:2], -1)
                        flat[:, years, : part.shape[2]] = part
                values = whole
            variable[(*cell, *place, rows)] = _encoded(values, variable)


def _places(plan: Plan, is_traced: bool) -> dict[tuple[int, ...], str]:
    """Of each procedure, or of each setting of each traced one, with its key in a chunk."""
    if not is_traced:
        return {(number,): str(number) for number in range(len(plan.procedures))}
    return {
        (number, setting): f"{number}/{value}"
        for number, procedure in enumerate(plan.procedures)
        if procedure.name in plan.traces
        for setting, value in enumerate(plan.traces[procedure.name].values)
    }


def _encoded(values: Any, variable: Any) -> Any:
    return np.nan_to_num(values * 1.0, nan=-1).astype("i1") if variable.dtype == "i1" else values
