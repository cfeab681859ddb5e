"""One thing that a run shows."""

from dataclasses import dataclass, field
from typing import Any

from steepwise.analysis.basis import Basis

#: In the order in which a reader meets them. The last two are given only on request.
WARNING, ANSWER, SUPPORT, TERM, FINE_PRINT, DETAIL = LEVELS = (
    "warning",
    "answer",
    "support",
    "term",
    "fine print",
    "detail",
)


@dataclass(frozen=True)
class Finding:
    """The `code` chooses a template, whose arguments are the `numbers`.

    Yields are in the metric `basis.catch`, and risks in `basis.risk`. `scope` names a robustness
    test, and is empty for the reference set.
    """

    code: str
    numbers: dict[str, Any] = field(default_factory=dict)
    basis: Basis = field(default_factory=Basis)
    level: str = DETAIL
    scope: str = ""


def finding(code: str, /, **numbers: Any) -> Finding:
    """Make a finding that has yet to be given its basis, its level and its scope."""
    return Finding(code, numbers)
