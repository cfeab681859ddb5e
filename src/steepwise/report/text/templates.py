"""The table of templates: one for each code of a finding."""

from collections.abc import Callable, Iterable

#: Given a finding's basis and its numbers by name, it gives one sentence or several.
Template = Callable[..., str | Iterable[str]]
TEMPLATES: dict[str, Template] = {}


def template(code: str) -> Callable[[Template], Template]:
    def register(function: Template) -> Template:
        assert code not in TEMPLATES, code
        TEMPLATES[code] = function
        return function

    return register


def fixed_text(code: str, *sentences: str) -> None:
    """Register a template that has no numbers."""
    template(code)(lambda basis: sentences)
