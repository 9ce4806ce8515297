"""Each page in a browser. `opened` fails on any console error, dialog or network request."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from river.dummy import NoChangeClassifier

from driftrader.backtests import audit, compare, evaluate, run, run_factors, signal_table, study
from driftrader.backtests.reports.traces import plain
from driftrader.detectors import MINPS
from tests.backtests.audited import Idle, Tomorrow
from tests.backtests.reports.reading import charts_of, named
from tests.browser import opened
from tests.helpers import Scripted, bars_of, boom_and_crash, cli

BARS = boom_and_crash()
FILE = "=1+1 [red]<script>alert(1)<!--.csv"
NAME = "=1+1 [red]</script><b>%{x}&amp;\"'<img src=x>"
UNDRAWN = """() => [...document.querySelectorAll(".chart")].filter(
    (chart) => ![...chart.querySelectorAll(".trace path")].some((path) => path.getBBox().width > 0)
).length"""
# For each: what follows the file, the number of charts, and something that its verdict says.
COMMANDS = {
    "run": (["--detector", "icm"], 5, "than buy-and-hold"),
    "signals": (["--learner", "lr"], 2, "the direction is"),
    "compare": (
        ["prices.csv", "--detector", "minps", "--walk-forward", "--jobs", 1],
        10,
        "buy-and-hold",
    ),
    "study": (["--learner", "lr", "--detector", "icm", "--jobs", 1], 3, "Equivalent"),
    "evaluate": (["--model", "icm", "--set", "n_trees=3"], 4, "highest accuracy"),
    "audit": (["--cuts", 4], 1, "Passed"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(result):
    result.save("results")
    return report()


def report():
    return Path("results/report.html").resolve()


def check_drawn(page):
    assert page.evaluate(UNDRAWN) == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return page.locator(".chart .main-svg:first-child").count()


def csv_cells():
    cells = set()
    for path in Path("results").glob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    return cells


def names_in_charts(page):
    return {text.strip() for text in page.locator(".legendtext, .ytick").all_text_contents()}


@pytest.mark.thorough
@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_page_is_drawn_on_a_phone_and_a_files_name_stays_text(browser, command):
    arguments, charts, verdict = COMMANDS[command]
    for name in (FILE, "prices.csv"):
        BARS[["open", "close"]].to_csv(name)
    done = cli(command, *["regime"] * (command == "audit"), FILE, *arguments, "--out", "results")
    assert done.exit_code == 0
    assert FILE in done.stdout or command == "signals"
    assert (f"'{FILE}" in csv_cells()) == (command == "compare")
    notes = [line[6:] for line in done.stderr.splitlines() if line.startswith("Note: ")]
    with opened(browser, report(), width=390) as page:
        assert check_drawn(page) == charts
        assert FILE in page.inner_text("header")
        assert verdict in page.inner_text("header .verdict")
        assert page.locator(".notes li").all_text_contents() == notes


@pytest.mark.thorough
def test_a_factors_name_stays_text(browser):
    months = pd.date_range("1990-01-31", periods=200, freq="ME", name="date")
    returns = np.random.default_rng(0).normal(0.005, 0.03, (200, 2))
    pd.DataFrame(returns, months, [NAME, "2020"]).to_csv(FILE)
    done = cli("factors", FILE, "--units", "fraction", "--out", "results")
    assert f"{NAME} alone" in done.stdout
    assert {f"'{NAME}", f"'{NAME} alone"} <= csv_cells()
    with opened(browser, report()) as page:
        assert check_drawn(page) == 3
        assert {NAME, f"{NAME} alone", "2020"} <= names_in_charts(page)
        assert f"{NAME} alone" in page.locator("table").nth(1).inner_text()
        assert page.locator("main b, main img").count() == 0


@pytest.mark.thorough
def test_a_models_name_stays_text_in_legends_hover_labels_and_index_cells(browser):
    table = pd.DataFrame({"<script>": range(600), "class": [NAME, NAME, "@b"] * 200})
    table.to_csv("table.csv", index=False)
    assert f"always {NAME}" in cli("evaluate", "table.csv", "--model", "majority").stdout
    result = evaluate(table, type(NAME, (NoChangeClassifier,), {})())
    with opened(browser, saved(result)) as page:
        assert NAME in names_in_charts(page)
        page.locator(".chart .point").first.hover(force=True)
        assert page.locator(".hovertext .line").first.text_content() == NAME
    assert f"'{NAME}" in csv_cells()
    assert pd.read_csv("results/runs.csv")["model"].tolist() == [f"'{NAME}"]


def test_a_line_break_in_a_name_starts_no_new_row():
    name = "a\r=1+1"
    saved(evaluate(BARS, type(name, (NoChangeClassifier,), {})()))
    assert len(pd.read_csv("results/runs.csv")) == 1
    assert csv_cells()


@pytest.mark.thorough
def test_a_click_sorts_the_ranking_by_value_with_the_undefined_last(browser):
    detectors = [type(NAME, (MINPS,), {}), "mysd", "minps:bull_weight=0:flat_weight=0"]
    result = compare(BARS, detectors=detectors, jobs=1)
    rows = result.rows
    assert rows["sharpe"].isna().any()
    with opened(browser, saved(result)) as page:

        def after_a_click_on(heading, column):
            page.get_by_role("button", name=heading).first.click()
            shown = page.locator("table").first.locator("td:first-child").all_text_contents()
            return rows[column][
                [one.split(maxsplit=1)[1] for one in shown if one.strip()[0].isdigit()]
            ].tolist()

        for heading, column in (("Drawdown", "max_drawdown"), ("Sharpe", "sharpe")):
            for rising in (False, True):
                expected = rows[column].sort_values(ascending=rising).tolist()
                assert after_a_click_on(heading, column) == pytest.approx(expected, nan_ok=True)
        assert after_a_click_on("Rank", "rank") == rows["rank"].tolist()
        assert (
            page.locator("svg.interval").count()
            == rows["sharpe_lead_low"].drop("buy-and-hold").count()
        )
        assert NAME in names_in_charts(page)
        assert page.evaluate(UNDRAWN) == 0
    assert f"'{NAME}" in csv_cells()


@pytest.mark.thorough
def test_a_studys_menu_chooses_the_configuration(browser):
    result = study(BARS, learners="lr", detectors=[type(NAME, (MINPS,), {})], jobs=1)
    opening, name = f"lr {NAME} data", f"lr {NAME} mape"
    with opened(browser, saved(result)) as page:
        assert names_in_charts(page) & {opening, name} == {opening}
        page.select_option("select", label=name)
        assert {name, f"alarms ({len(result.alarms[name])})"} <= names_in_charts(page)


@pytest.mark.thorough
def test_in_a_notebook_it_keeps_to_itself_and_its_charts_zoom_together(browser, tmp_path):
    intraday = BARS.set_axis(pd.date_range("2024-03-01 09:30", periods=len(BARS), freq="min"))
    result = run(intraday, model="no-change")
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f"<meta charset=utf-8><h1>Mine</h1>{result._repr_html_()}", "utf-8")
    ranges = "[...document.querySelectorAll('.chart')].map((c) => String(c.layout.xaxis.range))"
    with opened(browser, notebook, in_frame=True, timezone_id="Asia/Tokyo") as frame:
        assert check_drawn(frame) == 5
        outside = "[getComputedStyle(document.querySelector('h1')).fontSize, typeof Plotly]"
        assert frame.page.evaluate(outside) == ["32px", "undefined"]
        first = frame.evaluate("document.querySelectorAll('.chart')[1].calcdata.at(-4)[0].x")
        assert pd.Timestamp(first, unit="ms") == result.start
        whole = frame.evaluate(ranges)[0]
        frame.evaluate(
            "Plotly.relayout(document.querySelector('.chart'),"
            " {'xaxis.range': ['2024-03-01 13:00', '2024-03-01 14:00']}).then(() => {})"
        )
        assert frame.evaluate(ranges)[:4] == ["2024-03-01 13:00,2024-03-01 14:00"] * 4
        frame.locator(".chart [data-title='Reset axes']").nth(1).click()
        frame.page.wait_for_timeout(200)
        assert frame.evaluate(ranges)[:4] == [whole] * 4


def test_ruin_is_marked_on_the_log_scale():
    prices = bars_of([100, 100, 120, 260, 100, 100])
    result = run(prices, strategy=Scripted, params={"weights": [-1] * 6}, start=prices.index[0])
    equity, _, depth, _ = charts_of(result.to_html())
    cross = named(equity, plain(f"{result.name}: last close before ruin"))
    assert cross["y"] == [result.bars["equity"].iloc[-2]]
    assert named(depth, result.name)["y"][-1] == -1
    assert '"verdict alarming" id="answer"><p>Ruin: equity reached zero' in result.to_html()


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: run(BARS, strategy=Idle), "It never traded."),
        (lambda: run(BARS, learner="lr"), "Hit rate"),
        (lambda: signal_table(BARS, start=BARS.index[-1]), "At the close of 2002-09-06"),
        (lambda: evaluate(BARS, "icm", samples=20), "No model gave an answer"),
        (lambda: audit(Tomorrow, BARS, cuts=4), "Look-ahead in Tomorrow"),
        (lambda: replace(run(BARS), notes=["caf\udce9\x1b"]), r"caf\udce9\x1b"),
    ],
)
def test_unusual_results_have_a_page_that_says_so(make, says):
    html = make().to_html()
    assert says in html
    assert charts_of(html)


@pytest.mark.thorough
def test_a_grid_of_200_rows_stays_small():
    small = compare(detectors="minps", luck=False, jobs=1)
    (table,) = small.tables
    source = ["buy-and-hold", *["minps"] * 200]
    names = ["buy-and-hold", *(f"minps:window={number}" for number in range(200))]
    grid = replace(
        table,
        rows=table.rows.loc[source].set_axis(pd.Index(names, name="name")),
        details=dict.fromkeys(names, {}),  # noqa: RUF024
        equity=table.equity[source].set_axis(names, axis=1),
        regimes=table.regimes[source[1:]].set_axis(names[1:], axis=1),
    )
    html = replace(small, tables=[grid]).to_html()
    equity, lanes = charts_of(html)
    assert len(html.encode()) < 10e6
    assert sum(trace.get("showlegend", True) for trace in equity["traces"]) == 9
    assert (len(equity["traces"]), len(lanes["layout"]["yaxis"]["ticktext"])) == (203, 200)


@pytest.mark.thorough
@pytest.mark.parametrize("work", [run, compare, run_factors])
def test_a_page_opens_with_the_answer_and_then_equity(browser, work):
    result = work(start="2014")
    with opened(browser, saved(result)) as page:
        assert page.inner_text("#answer") == result.answer
        assert page.locator("h2").first.inner_text() == "Equity"
        tops = [
            page.locator(one).first.bounding_box()["y"] for one in ("#answer", ".chart", "table")
        ]
        assert (tops == sorted(tops), tops[1] < 400) == (True, True)
        assert page.locator(".verdict").nth(1).locator("p").first.inner_text() in result.verdict


@pytest.mark.thorough
def test_a_grid_is_drawn_and_its_menu_works(browser):
    grid = {"band": [0.05, 0.2], "window": [10, 20, 30]}
    result = compare(BARS, detectors=["minps", "mysd", "ddm"], grid=grid, luck=False)
    with opened(browser, saved(result)) as page:
        section = page.locator("section", has_text="Grid over band and window")
        before = section.locator(".hm image").get_attribute("href")
        section.locator("select").select_option(index=1)
        assert section.locator(".hm image").get_attribute("href") not in (before, None)
        assert section.locator(".ytick text").all_text_contents() == ["10", "20", "30"]
        assert (
            page.locator("section", has_text="Grid over band: ddm").locator(".point").count() == 3
        )
