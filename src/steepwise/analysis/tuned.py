"""A run's results with each procedure at its tuned setting."""

import xarray as xr

from steepwise.errors import InputError
from steepwise.results.reading import Results, as_results

AS_WRITTEN, AS_TUNED = "as written", "as tuned"


def can_be_tuned(results: xr.Dataset) -> bool:
    return "tuned_value" in results and bool(results.tuned_value.notnull().any())


def mode_of(results: xr.Dataset) -> str:
    return str(results.attrs.get("procedures_are", AS_WRITTEN))


def as_tuned(results: Results) -> xr.Dataset:
    """Return the results with each procedure at its tuned setting, in place of its written one.

    Give what it returns to any function that takes results, such as `metrics` or `plot.kobe`. The
    run must have found its values, with `values = "find"` under [equal_risk]. A procedure that was
    not tuned is left out.
    """
    results = as_results(results)
    if not can_be_tuned(results):
        raise InputError(
            'No procedure was run at a tuned setting. Give [equal_risk] values = "find", and '
            "extend the run."
        )
    tuned = results.isel(procedure=results.tuned_value.notnull().to_numpy().nonzero()[0])
    names = [str(name) for name in tuned if f"tuned_{name}" in tuned]
    swapped = tuned.assign({n: tuned[f"tuned_{n}"].assign_attrs(tuned[n].attrs) for n in names})
    spent = [name for name in map(str, swapped) if name.startswith(("traced_", "tuned_"))]
    return swapped.drop_vars([*spent, "setting"]).assign_attrs(procedures_are=AS_TUNED)
