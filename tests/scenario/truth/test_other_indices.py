"""The operating models of one study may drop or add indices."""

import numpy as np
import pytest
from toy_report import Toy, toy_report

import steepwise

FITTED = {"p": {"assessment": {"h": 0.75}}}


def run(scenario):
    return steepwise.run(scenario, jobs=1, progress=False)


@pytest.fixture
def study(tmp_path):
    """Its reports are "both", with the indices Line and Survey, and "survey", without Line."""
    for name, toy in {"both": Toy(cpue=True), "survey": Toy()}.items():
        (tmp_path / f"{name}.sso").write_text(toy_report(toy))

    def study(base, procedures, other=None):
        settings = {"replicates": 2, "years": 3, "stock": {"ss3": f"{base}.sso"}}
        if other:
            settings["operating_models"] = {"base": {}, "other": {"stock": {"ss3": f"{other}.sso"}}}
        return steepwise.Scenario.from_dict(settings | {"procedures": procedures}, tmp_path)

    return study


@pytest.mark.parametrize(("base", "other"), [("both", "survey"), ("survey", "both")])
def test_an_assessment_fits_the_indices_that_each_model_has(base, other, study):
    """The reports differ in nothing else, so each model must give what it gives alone."""
    together = run(study(base, FITTED, other)).ssb_hat
    for model, report in {"base": base, "other": other}.items():
        alone = run(study(report, FITTED)).ssb_hat
        assert alone.notnull().any()
        np.testing.assert_allclose(together.sel(operating_model=model), alone, rtol=1e-9)
