"""Opens a result file, and checks that it is one."""

from pathlib import Path

import xarray as xr

from steepwise.errors import InputError
from steepwise.formats.netcdf import open_netcdf, result_file
from steepwise.results.variables import FORMAT_VERSION

Results = xr.Dataset | str | Path


def open_results(path: str | Path) -> xr.Dataset:
    """Open results.nc, or the folder that holds it. Values are read only when they are used."""
    path = result_file(Path(path))
    results = open_netcdf(path)
    try:
        return checked(results, str(path))
    except InputError:
        results.close()
        raise


def checked(results: xr.Dataset, label: str) -> xr.Dataset:
    version = results.attrs.get("format_version")
    if version is not None and int(version) > FORMAT_VERSION:
        raise InputError(
            f"{label} is in format version {version}, but this steepwise reads up to version "
            f"{FORMAT_VERSION}. Upgrade steepwise."
        )
    if version is None or "scenario" not in results.attrs:
        raise InputError(f"{label} does not hold a steepwise run, or has lost its attributes.")
    return results


def as_results(results: Results) -> xr.Dataset:
    return (
        checked(results, "The dataset")
        if isinstance(results, xr.Dataset)
        else open_results(results)
    )
