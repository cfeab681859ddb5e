import csv
import html

import pytest
from cases import ALBACORE, ESTIMATED, FIXED, PERFECT, SCENARIOS, write_toml
from matplotlib.figure import Figure
from matplotlib.text import Text

import steepwise
from steepwise.cli.main import main
from steepwise.report.style import as_bytes

NAMES = ["<b>x</b>", "=1+1", "[red]", "$5_a$"]
OF_RESULTS = [
    "difference_maps",
    "yield_against_risk",
    "trade_off",
    "against_true_h",
    "trajectories",
    "kobe",
    "h_estimates",
    "estimation_error",
    "history_fit",
    "model_weights",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    procedures = dict(
        zip(
            NAMES,
            [FIXED, ESTIMATED, PERFECT, {**FIXED, "assessment": {"h": [0.4, 0.8]}}],
            strict=True,
        )
    )
    changes = {
        "name": "<script>alert(1)</script>",
        "years": 6,
        "replicates": 3,
        "stock.M": 0.3,
        "procedures": procedures,
        "equal_risk": {"procedures": [NAMES[2]], "values": [0.5, 1]},
    }
    changes |= {
        "history": {"data": SCENARIOS / "albacore.csv", "chain_steps": 30},
        "truth": {"srr": "shepherd", "h": [0.5, 0.8], "n": [1, 1.5]},
    }
    scenario = write_toml(folder / "s.toml", ALBACORE.replace(changes))
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(scenario), "--out", str(folder), "--jobs", "1"])
    return folder


def test_the_page_has_every_figure_and_shows_names_as_text(folder):
    page = (folder / "report.html").read_text("utf-8").split("<script")[0]
    assert page.count("<img src=") == 10 and "<b>" not in page
    shown = [*NAMES, "<script>alert(1)</script>", "0.2 < h < 0.5848", steepwise.__version__]
    assert all(text in html.unescape(page) for text in shown)


def test_names_stay_text_in_the_csv_and_the_terminal(folder, cli):
    with (folder / "summary.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["procedure"] for row in rows[:4]] == ["<b>x</b>", "'=1+1", "[red]", "$5_a$"]
    assert rows[0]["baseline"] == "'=1+1"
    assert float(rows[0]["yield_diff"]) == pytest.approx(
        float(rows[0]["yield"]) - float(rows[1]["yield"])
    )
    for a, b in (NAMES[:2], NAMES[2:]):
        assert f"{a} minus {b}, by true state" in cli("compare", folder, a, b, "--details").out


@pytest.mark.parametrize("name", OF_RESULTS)
def test_every_figure_is_a_function_and_reads_no_name_as_mathematics(name, folder):
    figure = getattr(steepwise.plot, name)(folder)
    assert isinstance(figure, Figure) and as_bytes(figure).startswith(b"\x89PNG")
    assert all("$" not in text.get_text().replace(r"\$", "") for text in figure.findobj(Text))


@pytest.mark.slow
def test_the_report_can_be_written_again_with_other_choices(folder, cli, tmp_path):
    path = tmp_path / "again.html"
    outcome = cli(
        "report",
        folder,
        "--out",
        path,
        "--pair",
        "[red]",
        "=1+1",
        "--weights",
        "fit",
        "--prior",
        "h=demersal",
        "--years",
        1992,
        1995,
    )
    assert outcome.status == 0 and "'[red]' instead of '=1+1'" in outcome.out
    assert "by their fit to the data and the prior 'demersal' on h" in outcome.out
    assert "from 1992 to 1995" in path.read_text("utf-8")
    assert cli("report", folder, "--out", path).status == 2
