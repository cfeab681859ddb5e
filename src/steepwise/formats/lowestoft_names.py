"""Tells what each file of a Lowestoft set holds, from its name."""

import re
from pathlib import Path
from typing import NamedTuple


class Kind(NamedTuple):
    holds: str
    other_names: str
    #: The content codes that its header may have, if it has any of its own.
    codes: str = ""
    #: What to do about a file of this kind that is not used.
    advice: str = ""


#: By SAM's name.
KINDS = {
    "cn": Kind("the catch in numbers", "canum", "25", "Name each fleet's like cn_00002.dat."),
    "cw": Kind("the weights in the catch", "weca", "3 26"),
    "sw": Kind("the weights in the stock", "west", "3 4"),
    "nm": Kind("natural mortality", "natmor", "5"),
    "mo": Kind("maturity", "matprop", "6"),
    "pf": Kind("the share of F before spawning", "fprop propf", "7"),
    "pm": Kind("the share of M before spawning", "mprop propm", "8"),
    "lf": Kind("the share landed", "landfrac"),
    "ln": Kind("the landings in numbers", "lanum"),
    "lw": Kind("the weights landed", "wela"),
    "dn": Kind("the discards in numbers", "dinum", "", "Add them to the catch, if it lacks them."),
    "ct": Kind("the total catch", ""),
    "la": Kind("the total landings", ""),
    "survey": Kind("the surveys", "fleet surveys tun tuning", "", "Put all surveys in one file."),
}
NEEDED = {"cn", "cw", "sw", "nm", "mo", "survey"}
#: These count only where no file has a usual name for the same kind.
_RARER = {"ct": "ct", "ca": "ct", "caton": "ct", "la": "la", "laton": "la"}
_RARER |= {"weland": "lw", "disnum": "dn", "tu": "survey"}
_USUAL = {
    name: key
    for key, kind in KINDS.items()
    for name in (key, *kind.other_names.split())
    if name not in _RARER
}
_ENDINGS = (".dat", ".txt", ".low", "")


class Name(NamedTuple):
    """A file's kind, and what follows that in its name."""

    kind: str
    suffix: str = ""

    @property
    def fleet(self) -> int | None:
        """A suffix that is a number, but not a year or a date."""
        number = re.fullmatch(r"(?:[_-]?fleet)?[_-]?0*(\d{1,3})", self.suffix)
        return int(number[1]) if number else None


def names_of(paths: list[Path]) -> dict[Path, Name]:
    """Returns the kind of each file whose name shows it.

    If the names that stand as words leave the set incomplete, they may follow a stock's code with
    no separator, as in COD7ECN.DAT. The code is whatever comes before the name of the catch.
    """
    stems = _stems(paths)
    if has_usual_names(paths):
        return _by_words(stems)
    catches = (re.match(r"(.*[a-z])(cn|canum)(?![a-z])", stem) for stem in stems.values())
    for code in sorted(catch[1] for catch in catches if catch):
        stems |= {path: stem.removeprefix(code) for path, stem in stems.items()}
    tuning = {path: Name("survey") for path in paths if path.suffix.lower() == ".tun"}
    return _with_lacking_kinds(_by_words(stems), tuning)


def has_usual_names(paths: list[Path]) -> bool:
    """Whether every kind that is needed has a file whose name holds a usual word for it."""
    names = (_name_in(stem, _USUAL) for stem in _stems(paths).values())
    return {name.kind for name in names if name} >= NEEDED


def _stems(paths: list[Path]) -> dict[Path, str]:
    return {p: p.stem.lower() for p in paths if p.suffix.lower() in _ENDINGS and p.is_file()}


def _with_lacking_kinds(names: dict[Path, Name], more: dict[Path, Name]) -> dict[Path, Name]:
    """Adds those of `more` whose file and whose kind are both absent from `names`."""
    kinds = {name.kind for name in names.values()}
    return names | {
        p: name for p, name in more.items() if p not in names and name.kind not in kinds
    }


def _by_words(stems: dict[Path, str]) -> dict[Path, Name]:
    usual, rarer = (
        {path: name for path, stem in stems.items() if (name := _name_in(stem, known))}
        for known in (_USUAL, _RARER)
    )
    return _with_lacking_kinds(usual, rarer)


def _name_in(stem: str, known: dict[str, str]) -> Name | None:
    """The last known name in it counts, except the "fleet" of cn_fleet1."""
    words = [word for word in re.finditer("[a-z]+", stem) if word[0] in known]
    if not words:
        return None
    word = words[-1]
    if len(words) > 1 and word[0] == "fleet" and word.end() < len(stem):
        word = words[-2]
    return Name(known[word[0]], stem[word.end() :])
