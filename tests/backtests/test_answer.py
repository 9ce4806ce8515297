"""The answer, and the lines behind it."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftrader.backtests import compare, run, run_factors
from driftrader.backtests.analysis.verdict.answer import answer
from driftrader.backtests.analysis.verdict.figures import odds
from driftrader.backtests.analysis.verdict.findings import Findings, Pick, Tried
from driftrader.backtests.analysis.verdict.lines import verdict
from driftrader.backtests.experiment.judging.newey_west import findings_of
from driftrader.backtests.experiment.overall import with_a_portfolio, without_a_portfolio
from tests.backtests import markets
from tests.helpers import boom_and_crash, cli
from tests.notes import of_kind
from tests.tiers import by_tier

CROSSOVER = str(Path(__file__).parents[2] / "examples" / "crossover.py")
HELD = {"total_return": 1.0, "sharpe": 0.5, "volatility": 0.2}
BEYOND = "by more than luck explains"


def row_of(total=1.0, sharpe=0.5, risk=0.2, name="mine", rival="buy-and-hold", **luck):
    usual = {"p_mean": 0.4, "p_sharpe": 0.4, "p_alpha": 0.4, "alpha": 0.02, "alpha_high": 0.05}
    usual |= {"direction_share": 0.3, "detectable_alpha": 0.04, "undefined": None}
    own = {"total_return": total, "sharpe": sharpe, "volatility": risk}
    return Tried(name, rival, own, HELD, usual | luck)


def judged(row, years):
    best = {
        test: None if math.isnan(row.luck["p_mean"]) else 0 for test in ("mean", "sharpe", "alpha")
    }
    return replace(findings_of([row], best), years=years)


def of_one(*figures, years=20, **more):
    return judged(row_of(*figures, **more), years)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (
            of_one(0.5, 0.3),
            "mine did worse than buy-and-hold in return (50% against 100%) and for its risk "
            "(Sharpe 0.30 against 0.50), so there is no reason to prefer it.",
        ),
        (
            of_one(0.5, 0.6),
            "mine did better than buy-and-hold for its risk (Sharpe 0.60 against 0.50), but "
            "perhaps by luck, and worse in return (50% against 100%), so do not count on it.",
        ),
        (
            of_one(2, 0.9, p_mean=0.01, p_sharpe=0.01, p_alpha=0.01),
            "mine did better than buy-and-hold in return (200% against 100%) and for its risk "
            f"(Sharpe 0.90 against 0.50), {BEYOND}, so it is worth a test on fresh data.",
        ),
        (
            of_one(2, 0.4, 0.43, p_mean=0.01),
            f"mine did better than buy-and-hold in return (200% against 100%), {BEYOND}, but took "
            "2.15 times the risk and did worse for it (Sharpe 0.40 against 0.50), so this is no "
            "proof of skill.",
        ),
        (of_one(), "mine did the same as buy-and-hold, so there is no reason to prefer it."),
        (
            of_one(-1, 3.0, p_mean=math.nan, undefined="it ended in ruin"),
            "mine lost everything, and did worse than buy-and-hold in return (-100% against 100%), "
            "so there is no reason to prefer it.",
        ),
    ],
)
def test_whole_answers(found, expected):
    assert answer(found) == expected


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (of_one(2, 0.9, p_sharpe=0.01), "and perhaps better in return"),
        (of_one(2, 0.9, p_sharpe=0.01), "a fixed holding might do as well"),
        (of_one(2, 0.9, p_alpha=0.01), "do not count on it, although its timing passes"),
        (of_one(2, 0.9, 0.3), "(200% against 100%, at 1.50 times the risk)"),
        (of_one(2, 0.9, years=3), "perhaps by luck; 3 years are too few to tell"),
        (of_one(0.5, 0.3, years=3), "3 years are too few to rule out an edge"),
        (of_one(0.5, 0.3, years=3, alpha_high=-0.1), "no reason to prefer it."),
        (of_one(2, 0.9, p_mean=math.nan), "though luck was not tested"),
        (of_one(0.9, 0.3, 0.5, p_mean=0.01), "did worse than"),
        (judged(row_of(2, 0.9)._replace(adds_cash=True), 20), "cannot be compared"),
        (judged(row_of(2, 0.9)._replace(saw_the_future=True), 20), "Do not believe"),
        (
            judged(row_of(-0.1, 0.9)._replace(other=HELD | {"total_return": -0.5}), 20),
            "yet it lost money",
        ),
    ],
)
def test_what_an_answer_must_say(found, words):
    assert words in answer(found)


p_values = st.sampled_from([0.001, 0.02, 0.3, 0.9])
names = st.sampled_from(["a", "my own strategy (filtered by a long name) alone"])
rows = st.builds(
    row_of,
    st.sampled_from([-1, -0.3, 1.0, 30]),
    st.sampled_from([math.nan, -1, 0.5, 2]),
    st.sampled_from([0.1, 0.6]),
    names,
    p_mean=p_values,
    p_sharpe=p_values,
    p_alpha=p_values,
    direction_share=st.sampled_from([math.nan, 0.3]),
).map(lambda row: row if row.lead("sharpe") > 0 else row._replace(luck=row.luck | {"p_sharpe": 1}))


@st.composite
def findings(draw, rival, kind):
    tried = [one._replace(rival=rival) for one in draw(st.lists(rows, min_size=1, max_size=3))]
    tried[0] = tried[0]._replace(saw_the_future=draw(st.integers(0, 9)) == 5)
    best = {
        test: min(tried, key=lambda one, test=test: one.luck[f"p_{test}"])
        for test in ("mean", "sharpe", "alpha")
    }
    found = Findings(tried, kind, draw(st.sampled_from([0.1, 3, 30])))
    if draw(st.integers(0, 4)) == 2:
        return found
    return replace(found, p_mean=best["mean"].luck["p_mean"], **best)


filters = st.builds(
    lambda found, alone: replace(found, alone=alone),
    findings("my own long strategy alone", "filter"),
    findings("buy-and-hold", "set"),
)
tables = findings("buy-and-hold", "row")


def check_form(text):
    assert len(text.split()) <= 45
    assert (text[-1], ". " in text, "\n" in text, "  " in text) == (".", False, False, False)
    assert "buy-and-hold" in text
    assert not re.search(r"\bnan\b", text)


@settings(max_examples=by_tier(300, quick=40))
@given(tables | filters)
def test_every_answer_is_one_short_sentence_that_claims_only_what_passed(found):
    check_form(answer(found))
    assert not re.search(r"\bnan\b", verdict(found))
    assert len(verdict(found).splitlines()) <= 8
    claims = [one for one in (found, found.alone) if one and one.is_tested and not one.cheat]
    passed = [
        one.sharpe.luck["p_sharpe"] < 0.05
        or (one.p_mean < 0.05 and one.mean.lead("total_return") > 0)
        for one in claims
    ]
    assert answer(found).count(BEYOND) == sum(passed)


@settings(max_examples=by_tier(150, quick=20))
@given(st.lists(tables, min_size=2, max_size=3) | st.lists(filters, min_size=2, max_size=3))
def test_so_is_that_over_files(each):
    files = {f"my long file name {n}": one for n, one in enumerate(each)}
    overall = without_a_portfolio(files, "a", "b", 1)
    check_form(overall.answer)
    assert not re.search(r"\bnan\b", overall.verdict)
    assert not re.search(r"\bnan\b", with_a_portfolio(each[0], files).verdict)


@pytest.mark.parametrize(("p", "passes"), [(0.024, True), (0.026, False)])
def test_over_files_the_row_that_passed_is_named_with_its_file(p, passes):
    found = {"a.csv": of_one(2, 0.6), "b.csv": of_one(2, 0.9, name="star", p_sharpe=p, p_alpha=p)}
    overall = without_a_portfolio(found, "mine", "buy-and-hold", 2)
    assert ("star on b.csv" in overall.answer) == passes
    assert (BEYOND in overall.answer) == passes
    assert overall.decisive_file == ("b.csv" if passes else None)
    anywhere = with_a_portfolio(of_one(), found).verdict
    for line in overall.verdict.splitlines()[2:4] + anywhere.splitlines()[-3:-1]:
        assert ("star on b.csv" in line, f"p = {2 * p:.2g}" in line) == (True, True)
        assert ("? Yes" in line) == passes


@pytest.mark.parametrize(("share", "words"), [(0.4, "avoiding risk"), (0.6, "rises and falls")])
def test_a_gain_is_traced_only_if_it_is_no_luck_and_is_never_enough(share, words):
    def text(**luck):
        return verdict(of_one(0.5, 0.7, direction_share=share, **luck))

    assert (words in text(p_alpha=0.01), words in text(p_alpha=0.06)) == (True, False)
    assert "no proven lead" in text(p_alpha=0.01)
    assert "no proven lead" not in text(p_alpha=0.01, p_sharpe=0.01)
    assert "cannot know what else you tried" in text()
    assert odds(0.04996) == "p = 0.0499"


def test_a_lead_that_only_compounding_gave_is_explained():
    assert "Smaller swings compound" in verdict(of_one(2, p_mean=0.6))
    assert "swings" not in verdict(of_one(0.5, p_mean=0.6))
    assert "Wider swings undid" in verdict(of_one(0.5, p_mean=0.01))


def test_an_alpha_is_not_called_a_lead_over_the_steady_holding():
    seen = set()
    for detector in ("minps", "mysd", "sma", "mytandd", "hmm", "volatility", "clock"):
        result = run(detector=detector, engine="ledger")
        if result.luck["alpha"] > 0:
            trails = result.steady["total_return"] > result.summary["strategy"]["total_return"]
            assert ("the steady holding earned more" in result.verdict) == trails
            seen.add(trails)
    assert seen == {True, False}


@pytest.mark.thorough
def test_a_rotation_says_what_risk_its_return_took():
    result = run_factors()
    times = result.summary["pem"]["volatility"] / result.summary["average"]["volatility"]
    for text in (result.to_dict()["answer"], result.verdict):
        assert f"took {times:.2f} times the risk" in text
    assert "than the average mix" in result.answer


@pytest.mark.thorough
def test_a_users_strategy_is_also_held_against_buy_and_hold():
    for result in (
        compare(script=CROSSOVER, detectors="eddm"),
        run(script=CROSSOVER, detector="eddm", filter=True),
    ):
        assert result.answer.startswith("Crossover did worse than buy-and-hold in return (49% ")
        assert "eddm did better than Crossover alone" in result.answer


@pytest.mark.thorough
def test_a_strategy_that_beat_it_is_tested_as_its_run_is():
    bars, options = markets.planted_regimes(2500, 0), {"strategy": "regime", "start": "2002"}
    p = odds(run(bars, **options).luck["p_sharpe"])
    for result in (compare(bars, detectors="never", **options), run(bars, filter=True, **options)):
        assert BEYOND in result.answer.partition(";")[0]
        assert result.verdict.splitlines()[0].endswith(f"unlikely to be luck ({p}).")


def test_the_note_on_idle_cash_has_both_halves_and_follows_the_verdict():
    (table,) = compare(markets.rising_with_regimes(2000, 3), detectors="minps").tables
    (note,) = of_kind(table, "idle_cash")
    assert table.rows.loc[table.leader, "time_in_market"] > 0.85
    assert note.startswith(f"{table.rows['p_alpha'].idxmin()}: It kept")
    assert ("understates its return" in note, "overstate its alpha" in note) == (True, True)


@pytest.mark.quick_cases("command0")
@pytest.mark.parametrize(
    "command", [["run"], ["compare", "--detector", "sma"], ["factors", "--start", "2010"]]
)
def test_it_is_printed_first_and_heads_the_verdict(command):
    report, shown = json.loads(cli(*command, "--json").stdout), cli(*command).stdout
    assert shown.splitlines()[0] == report["answer"]
    assert f"{report['answer']}\n\n{report['verdict']}\n" in shown


def test_a_p_stands_only_beside_the_row_that_it_is_of():
    rich, steady = row_of(3, name="rich"), row_of(2, name="never")
    found = Findings([rich, steady], p_mean=0.36, mean=steady)
    first, *_, last = verdict(found).splitlines()
    assert ("rich returned" in first, "p =" in first, "the 2 rows" in last) == (True, False, True)
    untested = replace(found, untested=frozenset({"rich"}))
    first, *_, last = verdict(untested).splitlines()
    assert ("Not tested: rich" in first, "the 1 row " in last) == (True, True)
    assert "luck was not tested" in answer(untested)
    assert '"never" did better' in answer(replace(found, p_mean=0.01))


@pytest.mark.parametrize(
    ("expected", "p", "ending"),
    [
        (0.6, 0.4, "0.60, not 0.90 (buy-and-hold: 0.50), and even that could be luck."),
        (0.4, 0.4, "0.40, not 0.90 (buy-and-hold: 0.50)."),
        (0.9, 0.01, "0.90 (buy-and-hold: 0.50)."),
    ],
)
def test_what_to_expect_never_overrules_the_test(expected, p, ending):
    found = replace(of_one(2, 0.9, p_sharpe=p), pick=Pick("mine", 0.9, expected, 0.5, 3))
    assert f"the Sharpe ratio of mine is about {ending}\n" in verdict(found)


def test_deposits_are_compared_in_no_line():
    assert "%" not in verdict(judged(row_of(2, 0.9)._replace(adds_cash=True), 20))


def test_over_files_the_lines_tell_the_strategy_from_its_filters():
    alone = of_one(2, 0.9, p_sharpe=0.001)
    one = Findings([row_of(0.5, 0.3)] * 2, "filter", p_mean=1.0, alone=alone)
    first, _, second, *_ = without_a_portfolio(
        {"a": one, "b": one}, "x", "x", 0
    ).verdict.splitlines()
    assert first.startswith("Does mine alone beat buy-and-hold on a? Yes")
    assert second == "More return with a filter? No: no filter returned more than buy-and-hold."


def test_files_without_a_portfolio_get_the_sentences_of_one_file():
    star = row_of(2, 0.9, name="star", p_sharpe=0.01, p_alpha=0.01)
    good = Findings(
        [star, row_of(0.5, 0.3)], years=20, p_mean=0.01, mean=star, sharpe=star, alpha=star
    )
    overall = without_a_portfolio({"a": good, "b": of_one(0.5, 0.3)}, "star", "buy-and-hold", 1)
    ending = answer(good).partition(" did ")[2]
    assert overall.answer == f"On 2 files, star on a, one of 3 rows, did {ending}"
    for own, together in zip(
        verdict(good).splitlines()[:3], overall.verdict.splitlines()[1:], strict=False
    ):
        assert together == own.replace("star", "star on a").replace("0.01", "0.02")


@pytest.mark.parametrize(("benchmark", "held"), [("bonds", "of bonds "), ("equal", "of all ")])
def test_it_says_what_buy_and_hold_holds(benchmark, held):
    options = {"feeds": {"bonds": boom_and_crash(2)}, "benchmark": benchmark}
    for work in (run, compare):
        assert f"buy-and-hold {held}" in work(boom_and_crash(), **options).answer
