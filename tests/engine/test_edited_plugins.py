"""The fingerprint sees every value that a plugin holds, and nothing that differs by chance."""

import importlib
import sys

import pytest

from steepwise.engine.fingerprint import fingerprint

IMPORTS = """
import abc, array, collections, dataclasses, datetime, decimal, enum, functools, operator, re
import numpy as np, pandas as pd, scipy.stats, xarray as xr
"""
#: Each is written with 3, and then with 9, in place of N.
HELD = [
    "held = lambda x: x[:, :N]",
    "held = slice(N)",
    "held = bytearray([N])",
    "held = memoryview(bytes([N]))",
    "held = array.array('d', [N])",
    "held = collections.deque([N])",
    "held = collections.defaultdict(lambda: N)",
    "held = collections.namedtuple('Pair', 'aN b')(1, 2)",
    "held = datetime.date(2000, N, 1)",
    "held = decimal.Decimal(N)",
    "held = re.compile('N')",
    "held = operator.itemgetter(N)",
    "held = {'a': N}.get",
    "held = {lambda: N}",
    "held = functools.cache(lambda: N)",
    "held = np.random.default_rng(N)",
    "held = np.dtype('UN')",
    "held = np.ma.masked_array([0, 0], [N == 3, False], fill_value=0)",
    "held = np.frompyfunc(lambda x: N * x, 1, 1)",
    "held = xr.DataArray([1.0], coords={'age': [N]})",
    "held = pd.Timedelta(days=N)",
    "held = scipy.stats.norm(N)",
    "held = scipy.stats.rv_histogram(([1, N], [0, 1, 2]), density=True)()",
    "held = scipy.stats.rv_discrete(values=([1, N], [0.5, 0.5]))()",
    "held = enum.Enum('Level', {'low': N}).low",
    "def held(): return held.scale\nheld.scale = N",
    "class held: _scale = N",
    "class held: lambda_ = N",
    "class held: scale = property(lambda self: N)",
    "class held: scale = staticmethod(lambda: N)",
    "class Base(abc.ABC): scale = N\nclass held(Base): pass",
    "class Base: __slots__ = ('a',)\nclass Sub(Base): __slots__ = ()\nheld = Sub(); held.a = N",
    "class Tagged(float): pass\nheld = Tagged(1); held.scale = N",
    "@dataclasses.dataclass\nclass Rule: a: int = 1\nheld = Rule(); held.scale = N",
]


def stamp(source):
    names = {"__name__": "mine"}
    exec(f"{IMPORTS}{source}\ndef rule(now): return held", names)
    return fingerprint(names["rule"])


@pytest.mark.parametrize("source", HELD)
def test_an_edited_value_changes_the_fingerprint(source):
    before, again, after = (stamp(source.replace("N", digit)) for digit in "339")
    assert before == again
    assert before != after


def test_use_that_changes_no_value_leaves_the_fingerprint_alone():
    names = {"__name__": "mine"}
    source = """
from random import gauss
class Rule:
    prior = scipy.stats.norm(1)
    def __init__(self): self.a = 1
    @functools.cached_property
    def scale(self): return gauss(0, 0) + 0 * self.prior.rvs()
"""
    exec(IMPORTS + source, names)
    rule = names["Rule"]()
    before = fingerprint(rule)
    assert rule.scale == 0
    assert fingerprint(rule) == before


@pytest.mark.parametrize(
    "source",
    [
        "import rule_parts.scales\ndef held(): return rule_parts.scales.SCALE",
        "def held():\n    from rule_parts.scales import SCALE\n    return SCALE",
    ],
)
def test_an_edit_to_a_package_that_a_plugin_imports_changes_it(source, tmp_path, monkeypatch):
    (tmp_path / "rule_parts").mkdir()
    (tmp_path / "rule_parts" / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    stamps = []
    for scale in (3, 3, 99):
        (tmp_path / "rule_parts" / "scales.py").write_text(f"SCALE = {scale}")
        importlib.invalidate_caches()
        stamps.append(stamp(source))
        for name in ("rule_parts", "rule_parts.scales"):
            sys.modules.pop(name, None)
    assert stamps[0] == stamps[1]
    assert stamps[0] != stamps[2]
