"""Opens a result file as NetCDF, or says why that cannot be done."""

from pathlib import Path

import netCDF4
import xarray as xr

from steepwise.errors import InputError
from steepwise.files import keep_open_files_from_children, with_retries
from steepwise.formats.netcdf_paths import path_to_read

#: HDF5 would otherwise keep tens of MB for each variable, and memory would grow with the run.
CACHE_BYTES = 2**19
#: How a NetCDF-4 file begins, and how those of the older formats do.
_SIGNATURES = (b"\x89HDF", b"CDF")
_ADVICE = "Name a results.nc, or the folder of a finished run."


def result_file(path: Path) -> Path:
    """Return the path of the result file, given that of the file or of its folder."""
    try:
        path = path / "results.nc" if path.is_dir() else path
        # The system names a refusal better than NetCDF, which may call it an unknown format.
        with_retries(_begins_as_netcdf, path)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"There is no file {path}. {_ADVICE}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}). Close it in any program that has "
            "it open, and check that you have permission to read it."
        ) from error
    return path


def _begins_as_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith(_SIGNATURES)


def open_netcdf(path: Path) -> xr.Dataset:
    """Open the file that `result_file` gave. Values are read only when they are used."""
    usable, release = path_to_read(path)
    try:
        opened = _open_with_small_cache(usable)
    except (OSError, ValueError) as error:
        release()
        raise InputError(_why_not_opened(path, error)) from error
    keep_open_files_from_children()
    if usable == path:
        return opened

    def close() -> None:
        opened.close()
        release()

    linked = opened.copy()
    linked.set_close(close)
    return linked


def _open_with_small_cache(path: Path) -> xr.Dataset:
    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(CACHE_BYTES, 11)
    try:
        return xr.open_dataset(path, engine="netcdf4", cache=False, decode_timedelta=False)
    finally:
        netCDF4.set_chunk_cache(*usual)


def _why_not_opened(path: Path, error: OSError | ValueError) -> str:
    """Word the library's error. It has one code for a lock, a lack of locks and a short file."""
    if not isinstance(error, OSError) or not _begins_as_netcdf(path):
        return f"{path} is not a NetCDF file, or is damaged. {_ADVICE}"
    return (
        f"{path} cannot be opened ({error.strerror or error}). If R, Python or another program has "
        "it open for writing, close it there. If it is on a network drive, copy it to a local one, "
        "or set the environment variable HDF5_USE_FILE_LOCKING to FALSE. Otherwise it may be "
        "incomplete, so copy or make it again."
    )
