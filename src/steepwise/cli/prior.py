"""prior show, fit, meta, life-history, product and mortality."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import steepwise
from steepwise.cli import options
from steepwise.cli.output import print_json, print_records, print_table, say
from steepwise.cli.shapes import Shapes, shape_from

Out = Annotated[Path | None, Option(metavar="FILE", help="Save the prior, to name in a scenario.")]
Filter = Annotated[
    list[str] | None, Option(metavar="NAME", help="Keep only these rows. May be repeated.")
]


def _with_its_use(
    prior: Any, plugins: Any = (), srr: Any = None, transfer: Any = None, **shape: float
) -> list[Any]:
    """The prior, and what it becomes when it is carried to a form or truncated."""
    from steepwise.elicitation.summary import put_to_form
    from steepwise.plugins.registry import Registry

    used = put_to_form(prior, Registry(plugins), srr, transfer, shape)
    return [prior] if used is None else [prior, used[0].as_prior(**used[1])]


def _finish(
    prior: Any, more: dict[str, Any], out: Path | None, plot: Path | None, json: bool, **use: Any
) -> None:
    """Save, draw and describe the prior that a command arrived at."""
    about = steepwise.describe_prior(prior, **use)
    if out is not None:
        steepwise.save_prior(prior, out, overwrite=True)
    options.draw(
        "priors", _with_its_use(prior, **use) if plot and about.get("note") else prior, plot
    )
    if json:
        print_json(about | more)
        return
    quantiles = about["quantiles"]
    mode = f"{about['mode']:.4g}" if about["mode"] == about["mode"] else "none"
    say(f"{about['name']}" + (f" ({about['citation']})" if about["citation"] else ""))
    say(
        f"Mean {about['mean']:.4g}, sd {about['sd']:.4g}, median {about['median']:.4g}, mode "
        f"{mode}; 95% within {quantiles['0.025']:.3g} to {quantiles['0.975']:.3g}."
    )
    if "implies" in about:
        say(about["note"])
        title = f"In the production model with '{about['srr']}', it implies:"
        print_table(
            ["Quantile", "h", "FMSY/M", "BMSY/B0", "SPR at MSY"],
            zip(*about["implies"].values(), strict=True),
            title,
        )
    if "stock_synthesis" in about:
        say(
            "\nFor a Stock Synthesis full beta on Beverton-Holt h, bounds 0.2 and 1: mean "
            "{mean:.4f}, sd {sd:.4f}.".format(**about["stock_synthesis"])
        )
        if min(about["stock_synthesis"][shape] for shape in "ab") < 1:
            say("That beta has a shape below 1, so Stock Synthesis would push h to a bound.")
    if out is not None:
        say(
            f"Saved to {out}. Use it in a scenario as {about['parameter'] or 'h'} = "
            f'{{ prior = "{out.as_posix()}" }}'
        )


def show(
    name: Annotated[
        str, Argument(metavar="PRIOR", help="A name from `steepwise plugins`, or a saved file.")
    ],
    settings: Annotated[list[str] | None, Argument(metavar="[SETTING=VALUE]...")] = None,
    srr: Annotated[str | None, Option(metavar="NAME", help="The form to use it with.")] = None,
    n: options.Shape = None,
    shape: Shapes = None,
    transfer: Annotated[
        str | None, Option(metavar="carry|truncate", help="How to put it to another form.")
    ] = None,
    out: Out = None,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Summarise a prior, and the reference points that it implies."""
    options.check_outputs(overwrite, out, plot)
    prior = steepwise.get_prior(
        name, plugins=plugin or (), **options.settings_of(settings, "A prior")
    )
    _finish(
        prior,
        {},
        out,
        plot,
        json,
        srr=srr,
        transfer=transfer,
        plugins=plugin or (),
        **shape_from(n, shape),
    )


def fit(
    table: Annotated[
        str, Argument(metavar="TABLE", help='A table with a column h, or "sedar".')
    ] = "sedar",
    family: Filter = None,
    order: Filter = None,
    source: Filter = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="STOCK", help="Leave a stock or species out.")
    ] = None,
    rank: Annotated[int, Option(metavar="N", help="Which fit to describe and save.")] = 1,
    out: Out = None,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Fit priors to a table of h estimates, ranked by AICc."""
    options.check_outputs(overwrite, out, plot)
    found = steepwise.fit_prior(
        table, family=family or (), order=order or (), source=source or (), exclude=exclude or ()
    )
    if not 1 <= rank <= len(found.fits):
        raise steepwise.InputError(f"--rank must be from 1 to {len(found.fits)}.")
    rows = [
        {
            "rank": place,
            "family": each.family,
            "method": each.method,
            "settings": each.settings,
            "aicc": each.aicc,
            "mean": each.prior.mean,
            "sd": each.prior.sd,
        }
        for place, each in enumerate(found.fits, start=1)
    ]
    if not json:
        shown = [
            row
            | {
                "settings": ", ".join(f"{k} = {v:.4g}" for k, v in list(each.settings.items())[:2]),
                "aicc": f"{each.aicc:.2f}",
            }
            for row, each in zip(rows, found.fits, strict=True)
        ]
        title = "{count} estimates: mean {mean:.4g}, sd {sd:.4g}, median {median:.4g}.".format(
            **found.sample
        )
        print_records(
            shown,
            {name: name.capitalize() for name in rows[0]} | {"aicc": "AICc", "sd": "sd"},
            title,
        )
        say()
    _finish(found.fits[rank - 1].prior, {"sample": found.sample, "fits": rows}, out, plot, json)


def meta(
    profiles: Annotated[
        list[str],
        Argument(
            metavar="PROFILES...", help="Tables of stock, h (or n), nll and optionally weight."
        ),
    ],
    leave_out: Annotated[
        str | None, Option(metavar="STOCK", help="Give the prior for a stock that is in the set.")
    ] = None,
    parameter: Annotated[
        str | None,
        Option(metavar="NAME", help="h or a shape. [default: whichever of h and n varies]"),
    ] = None,
    out: Out = None,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Hierarchical meta-analysis of likelihood profiles."""
    from steepwise.errors import suggest

    options.check_outputs(overwrite, out, plot)
    found = steepwise.meta_analyse(profiles, parameter=parameter)
    if leave_out is not None and leave_out not in found.stocks:
        raise steepwise.InputError(
            f"There is no stock '{leave_out}'. {suggest(leave_out, found.stocks)}"
        )
    stocks = [
        {
            "stock": name,
            "mean": own.mean,
            "sd": own.sd,
            "leave_one_out_mean": found.leave_one_out[name].mean,
            "leave_one_out_sd": found.leave_one_out[name].sd,
        }
        for name, own in found.stocks.items()
    ]
    group: dict[str, Any] = {
        key: {"mean": p.mean, "sd": p.sd, "lower": p.ppf(0.025), "upper": p.ppf(0.975)}
        for key, p in (("group_mean", found.mean), ("tau", found.tau))
    }
    if not json:
        headers = ["Stock", "Shrunken mean", "sd", "Leave-one-out mean", "sd"]
        print_table(headers, (list(row.values()) for row in stocks))
        for label, values in zip(
            ("The group's centre", "The spread, tau,"), group.values(), strict=True
        ):
            say("{} is {mean:.3f} (95% within {lower:.3f} to {upper:.3f}).".format(label, **values))
        say(
            "By maximum marginal likelihood they are {centre:.3f} and {tau:.3f}.\n".format(
                **found.most_likely
            )
        )
    prior = found.prior if leave_out is None else found.leave_one_out[leave_out]
    _finish(prior, {**group, "most_likely": found.most_likely, "stocks": stocks}, out, plot, json)


def life_history(
    file: Annotated[str, Argument(metavar="FILE", help='A life-history file, or "bluefin".')],
    model: Annotated[
        str | None, Option(metavar="production|age", help="In place of the file's.")
    ] = None,
    srr: Annotated[str | None, Option(metavar="NAME", help="In place of the file's.")] = None,
    out: Out = None,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Simulate a joint prior on h and M from reproductive biology."""
    import numpy as np

    options.check_outputs(overwrite, out, plot)
    changes = {key: value for key, value in {"model": model, "srr": srr}.items() if value}
    found = steepwise.life_history_prior(file, plugins=plugin or (), **changes)
    more = {
        name: getattr(found, name)
        for name in ("draws", "not_persisting", "beyond_form", "larval_mortality", "point_estimate")
    }
    more |= dict(
        zip(
            ("draws_5", "draws_median", "draws_95"),
            np.quantile(found.h, [0.05, 0.5, 0.95]),
            strict=True,
        )
    )
    more["correlation_with_m"] = np.corrcoef(found.h, found.M)[0, 1]
    point = f"h is {found.point_estimate:.3f}"
    if np.isnan(found.point_estimate):
        point = "there is no h: the stock cannot persist, or the form cannot describe it"
    if not json:
        say(
            "Of {draws:,} populations, {not_persisting:,} cannot persist and are left out. The "
            "median h is {draws_median:.3f}, "
            "with 90% within {draws_5:.3f} to {draws_95:.3f}, and its correlation with M is "
            "{correlation_with_m:.2f}.\n"
            "Without noise, cumulative larval mortality is {larval_mortality:.2f} and {point}.\n"
            "The prior fitted to the draws:\n".format(**more, point=point)
        )
    _finish(found.prior, more, out, plot, json, plugins=plugin or ())


def product(
    priors: Annotated[list[str], Argument(metavar="PRIORS...", help="Names or saved files.")],
    out: Out = None,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Multiply priors that rest on independent evidence."""
    options.check_outputs(overwrite, out, plot)
    _finish(
        steepwise.get_prior("product", of=priors, plugins=plugin or ()),
        {},
        out,
        plot,
        json,
        plugins=plugin or (),
    )


def mortality(
    max_age: Annotated[float | None, Option(help="The greatest age seen.")] = None,
    age_at_maturity: float | None = None,
    k: Annotated[float | None, Option(help="The von Bertalanffy growth rate.")] = None,
    json: options.Json = False,
) -> None:
    """Point values of M from life history."""
    values = steepwise.natural_mortality(max_age=max_age, age_at_maturity=age_at_maturity, k=k)
    sources = {
        "max_age": "5.4 / max_age (Hamel and Cope 2022)",
        "age_at_maturity": "1.65 / age_at_maturity (Jensen 1996)",
        "k": "1.5 k (Jensen 1996)",
    }
    if json:
        print_json(values)
    else:
        print_table(["M", "From"], [[value, sources[name]] for name, value in values.items()])
