"""What a report means by a year's F, which its starter file chose."""

import re
from dataclasses import dataclass

from steepwise.formats.ss3.report import Report

#: For each reference point: the labels of its F, and a pattern for a basis that divides by it.
_REFERENCES = (
    (("annf_msy", "fstd_msy"), r"/\(Fmsy"),
    (("annf_spr", "fstd_spr", "fstd_sprtgt"), r"/\(F[^)]*SPR"),
    (("annf_btgt", "fstd_btgt", "annf_f01", "fstd_f01"), r"/\(F(_at_B|_?0\.?1)"),
)
_MEASURES = {
    "Exploit(bio)": "the catch over the biomass",
    "Exploit(num)": "the catch over the stock, in numbers",
    "sum(full_Fs)": "the sum of the fleets' F",
}


@dataclass(frozen=True)
class ReportedF:
    """`basis` is the file's label, such as "(F)/(Fmsy);_with_F=Z-M;_for_ages_3_8", or empty."""

    basis: str

    @property
    def ages(self) -> tuple[int, int] | None:
        """The first and last age, if F is a mean over ages."""
        match = re.search(r"for_ages_\D*(\d+)_(\d+)", self.basis)
        return (int(match[1]), int(match[2])) if match else None

    @property
    def is_plain_mean(self) -> bool:
        return "unweighted" in self.basis

    @property
    def is_sum_of_fleets(self) -> bool:
        return "sum(full_Fs)" in self.basis

    @property
    def in_words(self) -> str:
        """A noun phrase, which is empty if the file does not say."""
        if self.ages is None:
            return next((words for label, words in _MEASURES.items() if label in self.basis), "")
        mean = "the plain mean" if self.is_plain_mean else "the mean, weighted by numbers,"
        return f"{mean} of F over ages {self.ages[0]} to {self.ages[1]}"


def read_reported_f(report: Report) -> ReportedF:
    basis = report.setting(r"\s*F_(?:std_)?report_basis:\s*(.*)")
    return ReportedF(basis[0].strip() if basis else "")


def reference_fs(report: Report) -> list[float]:
    """Return the F at MSY, at the target SPR and at the target biomass, where the file has them."""
    return [f for labels, _ in _REFERENCES if (f := report.quantity(*labels))]


def absolute_f(report: Report, year: int) -> float | None:
    """Return the year's F, undoing any ratio to a reference point. None if it cannot be had."""
    f, basis = report.quantity(f"f_{year}"), read_reported_f(report).basis
    if f is None or re.search(r"log|multi", basis, re.IGNORECASE):
        return None
    for labels, pattern in _REFERENCES:
        if re.search(pattern, basis) and (reference := report.quantity(*labels)):
            return f * reference
    return None if "(F)/" in basis else f
