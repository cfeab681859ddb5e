"""The forecast's arithmetic, on a clock that only a plugin moves."""

import pytest

import steepwise
from steepwise.engine import forecast
from steepwise.engine.workers.warm_up import TOY

FOR_A_CALL, FOR_A_REPLICATE = 0.4, 0.05


@pytest.mark.parametrize(
    "changes",
    [
        {"replicates": 3},
        {"replicates": 700, "truth.h": [0.5, 0.7, 0.9]},
        {"procedures.dear.interval": 4, "implementation.interim_catches": [1.0, 1.0]},
        {"equal_risk": {"values": [0.2, 0.6, 1.0, 1.4]}},
        {"operating_models": {"a": {}, "b": {"stock": {"M": 0.3}}}},
    ],
)
def test_check_forecasts_what_a_dear_plugin_will_cost(monkeypatch, changes):
    spent = [0.0]

    def dear(now, multiple=1.0):
        spent[0] += FOR_A_CALL + FOR_A_REPLICATE * len(now.last_limit)
        return multiple * now.data.catch[:, 0]

    plugins = [steepwise.HarvestRule("dear", dear, needs_assessment=False)]
    base = TOY | {"years": 25, "replicates": 60, "procedures": {"dear": {"rule": {"name": "dear"}}}}
    scenario = steepwise.Scenario.from_dict(base).replace(changes)
    monkeypatch.setattr(forecast, "cpu_time", lambda: spent[0])
    expected = steepwise.check(scenario, plugins=plugins)["cpu_seconds"]
    spent[0] = 0.0
    steepwise.run(scenario, plugins=plugins, jobs=1, progress=False)
    assert expected == pytest.approx(spent[0], rel=0.1)
