"""The report in a browser: each control works, and the page agrees with `compare`."""

import base64
import io
import os
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from cases import FOUR_WAY, PERFECT, SMALL

import steepwise

pytestmark = pytest.mark.slow

A, B, C = NAMES = ['<b>x</b><a href="y">', "</script>$5_a$ &amp;", "%{x}<br>"]
TITLE = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explorer")
    procedures = [{"rule": {"name": "constant_catch"}}, PERFECT, {"rule": {"name": "index_slope"}}]
    changes = {
        "name": TITLE,
        "replicates": 30,
        "years": 9,
        "stock.sigma_r": 0.6,
        "truth": {"h": [0.4, 0.6], "M": [0.2, 0.3]},
        "metrics": {"limit": 0.25, "limit_of": "ssb0", "acceptable_risk": 0.1},
        "procedures": dict(zip(NAMES, procedures, strict=True)),
        "equal_risk.values": [0, 0.4, 0.8, 1.2, 2],
    }
    steepwise.run(SMALL.replace(changes), out=folder, jobs=1).close()
    return folder


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("STEEPWISE_BROWSER") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        assert not os.environ.get("CI"), "CI must provide a browser"
        pytest.skip("needs Chromium on the PATH, or named by STEEPWISE_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, folder):
    with opened(browser, folder) as page:
        yield page


@contextmanager
def opened(browser, folder):
    """The report. It may raise no error, and ask for nothing but itself."""
    problems, address, page = [], (folder / "report.html").as_uri(), browser.new_page()
    for event in ("pageerror", "console", "dialog", "requestfailed"):
        page.on(event, lambda what: problems.append(what))
    page.on("request", lambda r: r.url.startswith((address, "data:")) or problems.append(r))
    page.goto(address)
    settle(page)
    yield page
    page.close()
    assert problems == []


def settle(page):
    page.locator("body[aria-busy=false]").wait_for()


def choose(page, **labels):
    for control, label in labels.items():
        page.select_option(f"#{control}", label=label)
        settle(page)


def row(page, table, number):
    return page.locator(f"#{table} tbody tr").nth(number).locator("td").all_text_contents()


def drawn(page, plot, key, only="!trace.showlegend"):
    """Leaves out the traces that only make the legend."""
    traces = f"plot => plot.data.filter(trace => {only}).map(trace => trace.{key})"
    return page.locator(f"#{plot}").evaluate(traces)


def saved(page, within, kind):
    page.wait_for_timeout(250)  # Chromium drops downloads beyond ten in a second
    with page.expect_download() as download:
        within.locator(f"[data-save={kind}]").first.click()
    assert download.value.suggested_filename.endswith(f".{kind}")
    return download.value.path().read_bytes()


def test_the_controls_give_the_numbers_of_compare(page, folder, cli):
    for weighting, flags in (
        ("equally", []),
        ("by the prior 'diffuse' on h", ["--prior", "diffuse"]),
    ):
        choose(page, weights=weighting, risk="20%")
        found = cli("compare", folder, A, B, "--at-risk", 0.2, "--json", *flags).json()
        answer, overall = found["at_equal_risk"], found["overall"][0]
        assert page.inner_text("[data-text=answer]") == answer["message"]
        gap = [100 * answer[f"yield{end}"] for end in ("", "_lower", "_upper")]
        assert row(page, "equal", 0)[5:8] == [f"{each:+.1f}" for each in gap]
        acceptable, *catch = row(page, "decision", 0)[:3]
        assert catch == [f"{100 * overall[key]:.1f}" for key in ("yield", "yield_se")]
        assert acceptable == ("yes" if overall["risk3"] <= 0.2 else "no")
        assert [round(100 * answer["procedures"][0]["yield"], 2)] in drawn(page, "trade-off", "y")

    choose(page, weights="equally", state="h = 0.4", a=B, b=A)
    with steepwise.open_results(folder) as results:
        low = results.sel(h=[0.4])
        assert (
            page.inner_text("[data-text=answer]")
            == steepwise.at_equal_risk(low, B, A, 0.2)["message"]
        )
        assert len(drawn(page, "by-state", "x")[0]) == 2

        choose(page, state="h = 0.6, M = 0.2", a=C)
        one = results.sel(h=[0.6], M=[0.2])
        gap = abs(steepwise.compare(one, C, A)["yield"].item())
        assert f"yield, by {100 * gap:.1f}% of MSY" in page.inner_text("[data-text=own]")
        assert row(page, "metrics", 1)[4].startswith(
            f"{steepwise.metrics(one).mean_catch[0, 0, 0, 0, 2]:.3g}"
        )
        ratio = (one.ssb / one.ssb_msy).sel(procedure=C).squeeze()
        median = np.sort(ratio, axis=0)[14]
        assert drawn(page, "series", "y", "trace.meta == 'ssb'")[-1] == pytest.approx(
            median, abs=6e-4
        )

    page.locator("#procedures input").first.uncheck()
    choose(page, state="All")
    assert not page.locator("#decision tbody tr").first.is_visible()
    assert len(drawn(page, "by-state", "x")) == 2 * 2


def test_users_text_stays_text_on_a_phone_and_under_the_pointer(page):
    page.set_viewport_size({"width": 375, "height": 800})
    page.locator("#trade-off svg[width='359']").first.wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert all(text in page.inner_text("body") for text in [*NAMES, TITLE])
    for number, name in enumerate(NAMES):
        for other, box in enumerate(page.locator("#procedures input").all()):
            box.set_checked(other == number)
        settle(page)
        page.locator("#trade-off .point").last.hover(force=True)
        page.locator("#trade-off .hovertext").get_by_text(name, exact=True).wait_for()
        assert "(% of MSY): " in page.locator("#trade-off .hovertext").text_content()
        assert page.locator("b, svg a").count() == 0
        page.mouse.move(0, 0)


def test_it_reads_without_scripts(browser, folder, cli):
    page = browser.new_page(java_script_enabled=False)
    page.goto((folder / "report.html").as_uri())
    found = cli("compare", folder, A, B, "--json").json()
    assert page.inner_text(".finding").startswith(found["findings"][0])
    assert row(page, "equal", 0)[5].startswith(f"{100 * found['at_equal_risk']['yield']:+.1f}")
    assert (
        page.locator("figure:visible").first.locator("img").get_attribute("alt").startswith("Yield")
    )
    assert not page.locator("#controls").is_visible()
    assert (folder / "report.html").stat().st_size < 10e6


def test_the_four_way_view_follows_the_controls_and_every_table_fits(browser, tmp_path):
    many = {**PERFECT, "vary": {"rule.trigger": [0.2, 0.3, 0.4], "rule.name": ["ices"]}}
    changes = {
        "replicates": 8,
        "years": 8,
        "truth.M": [0.2, 0.4],
        "equal_risk.values": [0.1, 0.6, 1.4],
    }
    changes |= {"procedures.a_procedure_with_a_long_name": many}
    changes["operating_models"] = {"base": {}, "a_robustness_test": {"set": "robustness"}}
    changes["operating_models"]["a_robustness_test"]["truth"] = {"M": 0.25}
    steepwise.run(FOUR_WAY.replace(changes), out=tmp_path, jobs=1).close()
    with opened(browser, tmp_path) as page, steepwise.open_results(tmp_path) as results:
        assert "At an equal risk of 10%, fixing h at" in page.inner_text(".finding")
        for state, risk, some in (("All", 0.2, results), ("M = 0.2", 0.3, results.sel(M=[0.2]))):
            choose(page, state=state, risk=f"{risk:.0%}")
            found = steepwise.cost_of_fixing(some.sel(operating_model=["base"]), risk)
            assert found["reached"] and page.inner_text("[data-text=four]") == found["message"]
            keys = ("won_back_by_h", "won_back_by_M", "cost_of_both")
            gains = [100 * found[key] for key in keys]
            assert np.ravel(drawn(page, "gains", "x")) == pytest.approx(gains, abs=0.006)
            ends = [100 * found[f"won_back_by_M{end}"] for end in ("", "_lower", "_upper")]
            said = "{:+.1f}<br>95% interval {:+.1f} to {:+.1f}".format(*ends)
            assert drawn(page, "gains", "hovertext")[1][0].endswith(said)
        spare = "tables => tables.map(table => table.parentElement.clientWidth - table.offsetWidth)"
        assert min(page.locator("table:visible").evaluate_all(spare)) >= 0


def test_a_change_is_noted_beside_the_answer_until_it_is_reset(page):
    notice, first = page.locator(".finding .changed"), row(page, "equal", 0)
    assert not notice.is_visible()
    choose(page, risk="20%", state="h = 0.4")
    assert notice.is_visible() and row(page, "equal", 0) != first
    notice.locator("button").click()
    settle(page)
    assert not notice.is_visible() and row(page, "equal", 0) == first


def test_a_figure_with_nothing_to_show_says_why(page):
    for box in page.locator("#procedures input").all():
        box.uncheck()
    settle(page)
    assert "No procedure is ticked" in page.inner_text("#figure-trade-off")


def test_every_figure_and_table_can_be_saved(page):
    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    figures, tables = (page.locator(f"{kind}:visible").all() for kind in ("figure", ".table"))
    assert len(figures) > 3 and len(tables) > 3
    for figure in figures:
        assert b"<svg" in saved(page, figure, "svg")
        assert saved(page, figure, "png").startswith(b"\x89PNG")
    assert b"$5_a$" in saved(page, page.locator("#figure-trade-off"), "svg")  # in its legend
    for table in tables:
        frame = pd.read_csv(io.BytesIO(saved(page, table, "csv")))
        assert len(frame) == table.locator("tbody tr").count() and len(frame.columns) > 1
    decision = page.locator(".table", has=page.locator("#decision"))
    frame = pd.read_csv(io.BytesIO(saved(page, decision, "csv")))
    assert frame.Procedure.tolist() == NAMES
    assert frame.iloc[0, 2] == float(row(page, "decision", 0)[1])


def test_in_print_the_figures_and_tables_fit_the_paper(page):
    """Between margins of 2 cm, A4 is 642 pixels wide."""
    page.set_viewport_size({"width": 642, "height": 970})
    page.emulate_media(media="print")
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    settle(page)
    edges = "all => all.map(each => each.getBoundingClientRect().right)"
    rights = page.locator("table:visible, .main-svg:visible").evaluate_all(edges)
    assert len(rights) > 4 and max(rights) <= 642
    assert page.locator("#controls:visible, .save:visible").count() == 0
    breaks = "all => all.map(each => getComputedStyle(each).breakInside)"
    assert set(page.locator(".table, figure").evaluate_all(breaks)) == {"avoid"}
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_the_procedures_can_be_shown_as_tuned(browser, tmp_path):
    changes = {"replicates": 20, "procedures.slow": PERFECT | {"interval": 3}}
    changes |= {"metrics": {"limit": 0.3, "limit_of": "ssb0", "acceptable_risk": 0.2}}
    changes |= {"equal_risk.values": "find"}
    steepwise.run(SMALL.replace(changes), out=tmp_path, jobs=1).close()
    with opened(browser, tmp_path) as page, steepwise.open_results(tmp_path) as results:
        page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
        page.check("#own-units")
        yields = []
        for mode, own in (("as written", results), ("as tuned", steepwise.as_tuned(results))):
            choose(page, mode=mode)
            assert page.inner_text("#decision-table") == f"The procedures {mode}"
            yields.append(row(page, "decision", 1)[1])
            assert yields[-1] == f"{100 * steepwise.metrics(own)['yield'].squeeze()[1].item():.1f}"
            median = np.sort(own.ssb.sel(procedure="slow").squeeze(), axis=0)[9]
            line = drawn(page, "series", "y", "trace.meta == 'own_ssb'")[-1]
            assert line == pytest.approx(median, rel=0.005)
            kobe = page.locator("img[alt^=Kobe]:visible").get_attribute("src").partition(",")[2]
            assert f"Procedures {mode}" in base64.b64decode(kobe).decode()
        assert yields[0] != yields[1]
