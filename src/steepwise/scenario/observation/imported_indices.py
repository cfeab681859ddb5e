"""What procedures see of an imported Stock Synthesis model: its indices, and its ages."""

from dataclasses import dataclass, replace

import numpy as np

from steepwise.errors import suggest
from steepwise.formats.ss3.indices import Index
from steepwise.formats.ss3.model import Imported
from steepwise.scenario.context import Context
from steepwise.scenario.schema.history import IndexSection
from steepwise.scenario.stock.expected_data import blank_ages, sample_sizes, survey_of
from steepwise.scenario.stock.imported import STAND_IN, assessment_needs_lengths, lack_of_samples
from steepwise.scenario.stock.surveys import (
    FROM_THE_FILE,
    has_imported_past,
    index_sections,
    uses_file_indices,
    usual_interval,
    why_not_the_files,
)
from steepwise.stages.observations import AgeSamples, Survey, log_sd_of

#: A smaller adjustment of an index's values is not worth a reader's attention.
_NOTICEABLE = 0.01
#: Errors and sample sizes go on at the mean of this many of the last.
RECENT = 5


@dataclass(frozen=True, eq=False)
class ImportedSurvey:
    """An index over the past years, and how it departed from the file's own fit.

    Unless it `is_real`, its values say only in which years it is simulated.
    """

    survey: Survey
    is_real: bool
    residual_sd: float
    residual_rho: float


def imported_surveys(context: Context) -> dict[str, ImportedSurvey]:
    """By name. There are none if the scenario describes indices of its own."""
    imported, past = context.imported, context.spec.history
    if imported is None or not has_imported_past(context):
        return {}
    if why := why_not_the_files(context):
        context.note(
            f"Procedures see made-up indices, and not the file's of the same names, because {why}. "
            "For the file's, remove that."
        )
        return {}
    if not uses_file_indices(context):
        why = "the scenario describes its own" if imported.indices else "the file has none to use"
        context.tell(f"Procedures see made-up indices, and not the file's, because {why}.")
        return {}
    _check_names(context, imported)
    found, lines, sections = {}, [], index_sections(context, has_main=False)
    for index in imported.indices:
        section = sections[index.name]
        if stray := section.model_fields_set & FROM_THE_FILE:
            raise context.error(
                f"history.indices.{index.name}",
                f"This index comes from the ss3 file, so remove '{min(stray)}'.",
            )
        if section.use:
            found[index.name] = _survey(context, index, section)
            lines.append(_described(index, section.interval, imported, found[index.name]))
    if not found:
        key = "history.real_indices" if past.real_indices else "history.indices"
        raise context.error(key, "The file has no index in use. Remove this to simulate one.")
    if "index" in index_sections(context, has_main=not past.indices).keys() - found.keys():
        lines.append("  None of its data go on, so they also see a made-up one, called 'index'.")
    what = "own indices" if past.real_indices else "indices, simulated with its years and errors"
    context.tell("\n".join([f"Procedures see the file's {what}.", *lines]))
    return found


def imported_ages(context: Context, years: int) -> AgeSamples | None:
    """The sizes of the file's samples over `years`, unless the scenario gives its own."""
    imported, given = context.imported, context.spec.observation.model_fields_set
    if imported is None or not has_imported_past(context) or "age_samples" in given:
        return None
    stand_in = assessment_needs_lengths(imported)
    past = sample_sizes(imported, stand_in)
    context.note(lack_of_samples(imported))
    if not past.any():
        if "age" not in imported.samples.unknown:
            context.tell("The file fits no ages, so procedures get none.")
        return None
    if stand_in:
        context.note(
            f"{imported.name} has no ages, and a fit without any does not recover its SSB. So for "
            f"procedures, {STAND_IN}",
            "lengths stand in",
        )
    seen, interval, sizes = np.flatnonzero(past), usual_interval(past), np.zeros(years)
    sizes[seen] = np.maximum(past[seen].round(), 1)
    later = "taken to have ended"
    if interval:
        size, year = round(sizes[seen[-RECENT:]].mean()), np.arange(years)
        sizes[(year >= len(past)) & ((year - seen[-1]) % interval == 0)] = size
        later = f"then {size:,} {_how_often(interval)}"
    first, last = imported.years[seen[[0, -1]]]
    context.tell(
        f"Procedures see ages from the catch, simulated at the file's sample sizes: {len(seen)} "
        f"years from {first} to {last}, {later}."
    )
    return blank_ages(imported, sizes)


def _how_often(interval: int) -> str:
    return "yearly" if interval == 1 else f"every {interval} years"


def _check_names(context: Context, imported: Imported) -> None:
    """A further, simulated index must give its selectivity, so that a misspelling is not one."""
    names = [index.name for index in imported.indices]
    for name, section in context.spec.history.indices.items():
        if name in names or "selectivity" in section.model_fields_set:
            continue
        if name not in imported.indices_left_out:
            raise context.error(
                f"history.indices.{name}",
                f"The file has no such index. {suggest(name, names)} To simulate a further index, "
                "give its selectivity.",
            )
        context.note(
            f"history.indices.{name} has no effect. That index is left out, because "
            f"{imported.indices_left_out[name]}."
        )


def _survey(context: Context, index: Index, section: IndexSection) -> ImportedSurvey:
    """A simulated index has a q of 1. Once it goes as a power, no q that the file knew holds."""
    assert context.imported is not None
    is_real = context.spec.history.real_indices
    survey = survey_of(index, context.imported, index.standardised, index.log_q * is_real)
    survey = replace(survey, log_sd=np.hypot(index.log_sd, log_sd_of(section.extra_cv)))
    if not is_real and (section.hyperstability or context.spec.observation.hyperstability) != 1:
        survey = replace(survey, q_prior=None)
    return ImportedSurvey(survey, is_real, index.residual_sd, index.residual_rho)


def _described(index: Index, interval: int, imported: Imported, own: ImportedSurvey) -> str:
    years = imported.years[np.isfinite(index.values)]
    later = f"then {_how_often(interval)}" if interval else "taken to have ended"
    parts = [f"{years[0]} to {years[-1]}", later]
    if index.log_q_sd is not None:
        known = "with a prior on q" if index.log_q_sd else "with q fixed"
        parts.append(known if own.survey.q_prior else "with q free, since it goes as a power")
    if own.is_real:
        parts.append(
            f"residuals with log-sd {index.residual_sd:.2f} and autocorrelation "
            f"{index.residual_rho:.2f}"
        )
    if (
        own.is_real
        and (most := np.nanmax(np.abs(index.standardised / index.values - 1))) > _NOTICEABLE
    ):
        parts.append(f"adjusted by up to {most:.0%} for the file's changes in q and selectivity")
    return f"  Index '{index.name}': {', '.join(parts)}."
