"""Each council's harvest rule, limit and risk, with where they come from.

docs/default-study.md gives the sources in full, and says which values are second-hand.
"""

from dataclasses import dataclass, field
from typing import Any

from steepwise.errors import InputError, suggest

_NO_RISK_FOUND = "We found no risk that the council sets for this limit, so 5% is our choice."
_PACIFIC_BUFFER = "The buffer has P* = 0.45 and sigma = 0.5, as for a new category 1 assessment."


@dataclass(frozen=True, kw_only=True)
class Council:
    """Each `about` is a comment for the scenario."""

    rule: dict[str, Any]
    about_rule: str
    limit: float
    limit_of: str
    about_limit: str
    risk: float = 0.05
    about_risk: str = _NO_RISK_FOUND
    #: The council's objectives, which take the place of `risk`.
    constraints: tuple[dict[str, Any], ...] = ()
    #: Further keys of each procedure.
    keys: dict[str, Any] = field(default_factory=dict)


def _pacific(group: str, rule: str, spr: float, limit: float, source: str) -> Council:
    ramp = {"forty_ten": "40-10", "twenty_five_five": "25-5"}[rule]
    return Council(
        rule={"name": rule, "spr": spr, "p_star": 0.45, "sigma": 0.5},
        about_rule=f"The Pacific Fishery Management Council's {ramp} rule, at the SPR of {spr:.0%} "
        f"that it uses for {group} ({source}). {_PACIFIC_BUFFER}",
        limit=limit,
        limit_of="ssb0",
        about_limit=f"The council calls {group} overfished below {100 * limit:g}% of SSB0.",
    )


COUNCILS = {
    "ices": Council(
        rule={"name": "ices", "trigger": 1.4, "relative_to": "lowest_ssb"},
        about_rule="The ICES advice rule: FMSY, cut in proportion below MSY Btrigger. That is "
        "taken as Bpa = 1.4 Blim (ICES Technical Guidelines 12.4.3.1, 2017). For a published "
        'trigger, give it with relative_to = "absolute".',
        limit=1.0,
        limit_of="lowest_ssb",
        about_limit="Blim is the lowest past SSB, as ICES takes it where no breakpoint shows. For "
        'a published Blim, give it with limit_of = "absolute".',
        about_risk="ICES accepts a yearly risk of 5% (WKMSYREF2, 2014).",
    ),
    "pacific-rockfish": _pacific(
        "rockfish", "forty_ten", 0.5, 0.25, "canary rockfish assessment, 2023"
    ),
    "pacific-flatfish": _pacific(
        "flatfish", "twenty_five_five", 0.3, 0.125, "petrale sole assessment, 2023"
    ),
    "pacific": _pacific("other groundfish", "forty_ten", 0.45, 0.25, "sablefish assessment, 2025"),
    "north-pacific": Council(
        rule={"name": "tier3", "spr": 0.4, "alpha": 0.05},
        about_rule="The North Pacific Fishery Management Council's tier 3 rule: F40%, cut below "
        "B40% (SAFE report for Eastern Bering Sea pollock, 2019).",
        limit=0.175,
        limit_of="ssb0",
        about_limit="A stock is overfished below half of B35%. The council takes that from mean "
        "recruitment, and here it is a share of the true SSB0.",
    ),
    "gulf": Council(
        rule={"name": "constant_f", "spr": 0.3},
        about_rule="The Gulf Council's proxy for FMSY in most reef fish, an SPR of 30% (Reef Fish "
        "Amendment 48). Red and gray snapper have 26%.",
        limit=0.5,
        limit_of="ssb_msy",
        about_limit="Seven reef fish are overfished below half of BMSY (Reef Fish Amendment 44, "
        "2017). Here that is the true BMSY, and not its proxy.",
    ),
    "iccat": Council(
        rule={
            "name": "hockey_stick",
            "multiple": 0.8,
            "trigger": 1.0,
            "limit": 0.4,
            "floor": 0.1,
            "relative_to": "ssb_msy",
        },
        about_rule="ICCAT's rule for North Atlantic albacore (Recommendation 21-04): 0.8 FMSY, cut "
        "from BMSY down to 0.1 FMSY at 0.4 BMSY. ICCAT also caps that stock's catch, in "
        "tonnes. For a cap that suits yours, add max_catch.",
        keys={"interval": 3, "max_increase": 0.25, "max_decrease": 0.2, "lift_below_trigger": True},
        limit=0.4,
        limit_of="ssb_msy",
        about_limit="The limit is that rule's Blim.",
        constraints=(
            {"metric": "risk2", "at_most": 0.15},
            {"metric": "kobe_green", "at_least": 0.6},
        ),
        about_risk="ICCAT asks for at most a 15% chance of ever falling below the limit, and at "
        "least a 60% chance of being in the green of the Kobe plot (Recommendation 22-09, for "
        "bluefin).",
    ),
}

#: For a report, when no council is named.
PLAIN = Council(
    rule={"name": "ices", "trigger": 0.3},
    about_rule="A plain rule: FMSY, cut in proportion below 30% of SSB0. For a council's rule, "
    "write the study again with --rules.",
    limit=0.2,
    limit_of="ssb0",
    about_limit="20% of SSB0 is a customary limit.",
    about_risk="A risk of 5% is customary too.",
)


def council_named(name: str) -> Council:
    key = name.strip().lower().replace("_", "-").replace(" ", "-")
    if key not in COUNCILS:
        raise InputError(f"There are no rules called '{name}'. {suggest(name, COUNCILS)}")
    return COUNCILS[key]
