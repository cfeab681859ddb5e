"""Writes a run's pieces into the NetCDF file, a chunk at a time."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from steepwise.arrays import Array
from steepwise.engine.chunk import Piece
from steepwise.engine.plan import Chunk, Plan
from steepwise.formats.netcdf import CACHE_BYTES
from steepwise.formats.netcdf_paths import path_to_write
from steepwise.management.procedure import Procedure
from steepwise.results.frame import ResultFrame
from steepwise.results.labels import NO_H
from steepwise.results.variables import PREVAILING, Variable

_MOST_FAILURES = 500
#: For each procedure, since a program may word each of its failures differently.
_MOST_REMARKS = 10


#: Gives a chunk's piece of a projection, or with None of the truth: all its arrays, or those named.
PieceOf = Callable[[Chunk, Procedure | None, Collection[str] | None], Piece]


def write_results(
    path: Path, plan: Plan, layout: ResultFrame, chunks: Iterable[Chunk], piece_of: PieceOf
) -> None:
    try:
        with path_to_write(path) as usable:
            layout.frame.to_netcdf(usable, engine="netcdf4")
            with netCDF4.Dataset(usable, "a") as file:
                _fill(file, plan, layout, chunks, piece_of)
    except RuntimeError as error:
        if "NetCDF" not in str(error):  # that is how its library reports a full disk
            raise
        raise OSError(str(error)) from error


def _fill(
    file: Any, plan: Plan, layout: ResultFrame, chunks: Iterable[Chunk], piece_of: PieceOf
) -> None:
    block = min(own.block for own in plan.each if own.world.truth.feasible)
    stored = {k: _create(file, k, v, block, layout) for k, v in layout.simulated.items()}
    failures: dict[tuple[str, str], dict[str, Any]] = {}
    remarks: dict[str, set[str]] = defaultdict(set)
    lack_h = {number for number, each in enumerate(plan.procedures) if each.may_lack_h}
    for chunk in chunks:
        own = plan.each[chunk.model]
        cell, truth = own.world.truth.cells[chunk.cell], piece_of(chunk, None, None).arrays
        truth |= layout.by_survey(own, truth)
        rows, label = slice(chunk.replicates.start, chunk.replicates.stop), own.model.label(cell)
        for name, values in (_implied(stored, own, truth) | _part(truth, "cell/")).items():
            if name in stored:
                stored[name][(*cell.index, rows)] = _encoded(values, stored[name])
        for slot in _slots(own):
            variables = {
                name: variable
                for name in layout.of_procedures
                if (variable := stored.get(slot.prefix + name)) is not None
            }
            piece = piece_of(chunk, slot.projection, {*variables, "catch"})
            _write_piece(variables, (*cell.index, *slot.place, rows), own, truth, piece)
            name = slot.projection.name
            if not slot.prefix and np.isfinite(piece.arrays.get("h_hat", np.nan)).any():
                lack_h.discard(slot.place[0])
            if piece.failure and len(failures) < _MOST_FAILURES:
                year, error = piece.failure
                failure = {"procedure": name, "cell": label, "year": year}
                failure["error"] = slot.about + error
                if plan.has_models:
                    failure["operating_model"] = own.model.name
                failures.setdefault((name, label), failure)
            for text in piece.remarks:
                if len(remarks[name]) < _MOST_REMARKS:
                    remarks[name].add(text)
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


class _Slot(NamedTuple):
    """Where a projection goes: at this `place` of the variables that have this `prefix`."""

    projection: Procedure
    prefix: str
    place: tuple[int, ...]
    #: Put in front of a failure's message.
    about: str = ""


def _slots(plan: Plan) -> Iterator[_Slot]:
    for number, procedure in enumerate(plan.procedures):
        yield _Slot(procedure, "", (number,))
        if (trace := plan.traces.get(procedure.name)) is None:
            continue
        for setting, (value, variant) in enumerate(zip(trace.values, trace.variants, strict=True)):
            about = f"With {trace.parameter} = {value:g}: "
            yield _Slot(variant, "traced_", (number, setting), about)
            if value == trace.tuned:
                yield _Slot(variant, "tuned_", (number,), about)


def _part(arrays: dict[str, Array], prefix: str) -> dict[str, Array]:
    return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}


def _implied(stored: dict[str, Any], plan: Plan, truth: dict[str, Array]) -> dict[str, Array]:
    """Return the changing reference points that only another operating model needed."""
    points = {}
    for name in PREVAILING.keys() & stored.keys() if "cell/ssb0" in truth else ():
        point = name.removesuffix("_now")
        constant = truth.get(f"cell/{point}", truth.get(f"cell/{point}_true"))
        if name == "cannot_persist":
            points[name] = np.zeros(len(truth["cell/ssb0"]))
        elif constant is not None:
            points[name] = np.repeat(constant[:, None], len(plan.years), axis=1)
    return points


def _write_piece(
    variables: dict[str, Any],
    where: tuple[Any, ...],
    plan: Plan,
    truth: dict[str, Array],
    piece: Piece,
) -> None:
    """The past is kept once, with the truth, and here put in front of the projection."""
    count = piece.size
    pasts, futures = _part(truth, "past/"), _part(truth, "future/") | piece.arrays
    futures["failed"] = np.full(count, float(piece.failure is not None))
    for arrays in (pasts, futures):
        if "catch" in arrays:  # where only another operating model has discards
            arrays.setdefault("landings", arrays["catch"])
    for name, variable in variables.items():
        past, values = pasts.get(name), futures.get(name)
        if values is None and past is None:
            continue
        is_whole = values is not None and values.shape[1:2] == (len(plan.years),)
        if "year" in variable.dimensions and not is_whole:
            whole = np.full((count, *variable.shape[len(where) :]), np.nan)
            flat = whole.reshape(count, len(plan.years), -1)
            for part, years in ((past, slice(plan.past)), (values, slice(plan.past, None))):
                if part is not None:
                    part = part.reshape(*part.shape[:2], -1)
                    flat[:, years, : part.shape[2]] = part
            values = whole
        variable[where] = _encoded(values, variable)


def _encoded(values: Any, variable: Any) -> Any:
    return np.nan_to_num(values * 1.0, nan=-1).astype("i1") if variable.dtype == "i1" else values
