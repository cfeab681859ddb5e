"""fit, profile, advise and fit-srr: the commands that work on real data."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import steepwise
from steepwise.cli import options
from steepwise.cli.output import print_json, print_records, print_table, records_of, say
from steepwise.files import remove_file

Grid = Annotated[str | None, Option(metavar="VALUES", help="Such as 0.3,0.5,0.7 or 0.3:0.9:0.05.")]
_IN_JSON = (("year",), ("age",), ("year", "age"))
_FIGURES = {
    "fit": "index_fitted",
    "age_residuals": "ages_fitted",
    "retrospective": "retrospective_ssb",
}


def fit(
    scenario: options.ScenarioFile,
    procedure: options.Procedure = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the plots and tables here.")
    ] = None,
    peels: Annotated[
        int | None, Option(metavar="N", help="Years of retrospective. [default: 5]")
    ] = None,
    overwrite: options.Overwrite = False,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Fit a procedure's assessment to the real data."""
    from steepwise.report.csv_files import as_table, write_csv

    files = (
        [out / name for name in ("series.csv", *(f"{figure}.png" for figure in _FIGURES))]
        if out
        else []
    )
    at_age = out and out / "at_age.csv"
    options.check_outputs(overwrite, *files, at_age)
    found = steepwise.fit(scenario, procedure, peels=peels, plugins=plugin or ())
    values = {str(name): each.item() for name, each in found.data_vars.items() if not each.dims}
    weights = (
        dict(zip(found.model.to_numpy().tolist(), found.weight.to_numpy(), strict=True))
        if "weight" in found
        else {}
    )
    if out is not None:
        write_csv(
            as_table(found[[name for name in found if found[name].dims == ("year",)]], ("year",)),
            files[0],
        )
        if at_age is not None and "numbers" in found:
            write_csv(as_table(found[["numbers", "f_at_age"]], ("year", "age")), at_age)
        elif at_age is not None:
            remove_file(at_age)
        for path, (figure, needs) in zip(files[1:], _FIGURES.items(), strict=True):
            if needs in found:
                options.draw(figure, found, path)
            else:
                remove_file(path)
    if json:
        series = {name: found[name] for name in found.variables if found[name].dims in _IN_JSON}
        print_json(
            {
                **found.attrs,
                **values,
                "weights": weights,
                **{k: v.to_numpy() for k, v in series.items()},
            }
        )
    else:
        _print_fit(found, values, weights)
        say(
            f"Wrote the plots and tables in {out}" if out else "Add --out DIR for plots of the fit."
        )
    if not values["converged"]:
        raise typer.Exit(1)


def _error_of(name: str, values: dict[str, Any]) -> float | str | None:
    """Returns the standard error of an estimate, or the reason why it has none."""
    error = values.get(f"{name}_se")
    if error is not None and math.isnan(error) and values["on_bound"]:
        return "on a bound"
    return "fixed" if error == 0 else error


def _print_fit(found: Any, values: dict[str, Any], weights: dict[str, float]) -> None:
    if not values["converged"]:
        say(f"'{found.attrs['procedure']}' DID NOT CONVERGE: {found.attrs['failure']}.")
        return
    if weights:
        print_table(["Model", "Weight"], weights.items())
    names = [name for name in values if f"{name}_se" in values] or [
        "h",
        "M",
        "ssb0",
        "msy",
        "f_msy",
        "depletion",
    ]
    rows = [[name, values[name], _error_of(name, values)] for name in names]
    model = f" ({found.attrs['model']})" if weights else ""
    print_table(
        ["Quantity", "Estimate", "Standard error"],
        rows,
        f"'{found.attrs['procedure']}'{model} converged. Depletion is that of "
        f"{int(found.year[-1])}.",
    )
    if found.attrs["f_scale"]:
        say(found.attrs["f_scale"])
    if "fbar" in found:
        first, last = found.attrs["fbar_ages"]
        say(f"Fbar, over ages {first} to {last}, was {float(found.fbar[-1]):.3g} in the last year.")
    if "mohn_rho" in values:
        peels = int(found.retrospective_ssb.notnull().any("year").sum())
        rho = f"{values['mohn_rho']:+.3f}" if peels else "none"
        say(f"Mohn's rho for SSB, over {peels} peels: {rho}")


def profile(
    scenario: options.ScenarioFile,
    procedure: options.Procedure = None,
    h: Grid = None,
    M: Annotated[
        str | None, Option("--M", "--m", metavar="VALUES", help="Cross h with these.")
    ] = None,
    n: Grid = None,
    shape: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUES", help="Cross h with any shape parameter. May be repeated."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a CSV for `prior meta`.")
    ] = None,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """The likelihood of the real data over h, or over h by M."""
    from steepwise.report.csv_files import write_csv

    out = out / "profile.csv" if out and (out.is_dir() or not out.suffix) else out
    if out and out.suffix.lower() in (".xlsx", ".xls", ".tsv", ".json"):
        raise steepwise.InputError(f"A profile is written as CSV, so end {out} in .csv.")
    options.check_outputs(overwrite, out, plot)
    grids: dict[str, Any] = {
        name: options.grid_of(text, f"--{name}") for name, text in {"h": h, "M": M, "n": n}.items()
    }
    for name, _, text in (pair.partition("=") for pair in shape or ()):
        if not text or grids.get(name.strip()) is not None:
            raise steepwise.InputError(f"Give '{name}' its values once, as in --shape {name}=1,2.")
        grids[name.strip()] = options.grid_of(text, "--shape")
    table = steepwise.profile(scenario, procedure, plugins=plugin or (), **grids)
    if out is not None:
        write_csv(table, out)
    options.draw("profile", table, plot)
    if json:
        print_json(table.to_dict("records"))
        return
    shown = table.drop(columns=["stock", "nll_penalised"]).assign(
        nll=(table.nll - table.nll.min()).round(3)
    )
    print_table(
        [{"nll": "nll - least"}.get(name, name) for name in shown], shown.itertuples(index=False)
    )


def advise(
    scenario: options.ScenarioFile,
    procedure: Annotated[
        list[str] | None, Option(metavar="NAME", help="May be repeated. [default: all]")
    ] = None,
    last_limit: Annotated[
        float | None,
        Option(
            help=(
                "The limit in force, which with a lag also stands in for late catches. [default: "
                "the last catch]"
            )
        ),
    ] = None,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Next year's catch under each procedure, from the real data."""
    advice = steepwise.advise(scenario, procedure, last_limit=last_limit, plugins=plugin or ())
    rows = [{"year": advice.attrs["year"], **row} for row in records_of(advice, ["procedure"])]
    if json:
        print_json(rows)
        return
    names = {
        "procedure": "Procedure",
        "catch": "Catch",
        "ssb": "SSB",
        "depletion": "SSB/SSB0",
        "f_msy": "FMSY",
        "h": "h",
        "M": "M",
        "converged": "Converged",
        "on_bound": "On a bound",
    }
    print_records(rows, names, f"Advice for {advice.attrs['year']}:")
    if advice.attrs["f_scale"]:
        say(advice.attrs["f_scale"])
    if interim := advice.attrs["interim_catches"]:
        say(f"It follows the interim catches: {', '.join(f'{each:,.6g}' for each in interim)}.")
    if advice.attrs["left_out"]:
        say(f"Left out, because they need the true stock: {', '.join(advice.attrs['left_out'])}")


def fit_srr(
    table: Annotated[
        str, Argument(metavar="TABLE", help="Columns ssb and recruits, and optionally stock.")
    ],
    phi0: Annotated[
        str | None,
        Option(
            metavar="NUMBER|TABLE", help="Unfished SSB per recruit, or a table of stock and phi0."
        ),
    ] = None,
    stock: Annotated[str | None, Option(metavar="NAME", help="Fit only this stock.")] = None,
    srr: Annotated[
        list[str] | None, Option(metavar="NAME", help="Fit only this form. May be repeated.")
    ] = None,
    median: Annotated[
        bool, Option("--median", help="Fit the median curve, with no bias correction.")
    ] = False,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Fit every stock-recruit form to spawner-recruit pairs."""
    options.check_outputs(overwrite, plot)
    given: Any = phi0
    if phi0 and phi0.replace(",", "").replace(".", "").isdigit() and "," in phi0:
        raise steepwise.InputError(f"Write --phi0 {phi0} with a decimal point and no commas.")
    with suppress(ValueError):
        given = None if phi0 is None else float(phi0)
    fits = steepwise.fit_srr(
        table, given, stock=stock, median=median, srr=srr, plugins=plugin or ()
    )
    options.draw("spawner_recruit", fits, plot)
    rows = records_of(fits, ["stock", "srr"])
    if json:
        print_json(rows)
        return
    names = {
        "stock": "Stock",
        "srr": "Form",
        "h": "h",
        "h_lower": "95% from",
        "h_upper": "to",
        "ssb0": "SSB0",
        "sigma_r": "sigma_r",
        "aicc": "AICc",
        "weight": "Weight",
        "on_bound": "On a bound",
    }
    shapes = [key for key in rows[0] if key not in (*names, "r0", "nll", "phi0")]
    for row in rows:
        row["shape"] = ", ".join(
            f"{key} = {row[key]:{',.0f' if row[key] >= 1000 else '.3g'}}"
            for key in shapes
            if row[key] == row[key]
        )
        row["h_upper"] = "no limit" if row["h_upper"] == float("inf") else row["h_upper"]
        row["weight"] = round(row["weight"], 3)
    print_records(rows, names | {"shape": "Shape"})
