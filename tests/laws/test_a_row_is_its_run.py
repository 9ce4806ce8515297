"""Law 1: a row's equity, trades, metrics and own notes are those of `run`, whatever came before."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftrader.backtests import compare, run
from tests.laws.cases import FILES, NAMES, WAYS, case_of, examples
from tests.notes import kinds_of, of_kind

# The kinds that are about a run's flags, market or labels. All other notes are the row's own.
NOT_OWN = ("stress_left_out", "idle_seed", "idle_parameter", "shared_parameter")
NOT_OWN += ("short_window", "filter_never_ready", "labels_in_hindsight", "labels_cover_periods")
TERMS = st.fixed_dictionaries(
    {"risk_free": st.sampled_from([0, 0.04]), "cost_bps": st.sampled_from([5, 150])}
)
SIGNALS = {
    "detector": ({"detectors": "kswin"}, {"window_size": [40, 60], "bear_weight": [0, -5]}),
    "classifier": ({"models": "arf:n_models=2"}, {"min_hold": [0, 9]}),
    "forecaster": ({"learners": "lr"}, {"detector": ["minps", "continuous"]}),
    "labels": ({"labels": "weather.csv", "hold": "storm=1.5"}, {"bull_weight": [1, 0.5]}),
}


def assert_it_is(table, name, alone):
    row, equity = table.rows.loc[name], table.equity[name]
    np.testing.assert_allclose(equity[: alone.end], alone.bars["equity"], rtol=1e-9, err_msg=name)
    assert (equity[alone.end :] == equity[alone.end]).all()
    figures = alone.summary["strategy"]
    assert row[figures.index].to_dict() == pytest.approx(
        figures.to_dict(), rel=1e-8, abs=1e-8, nan_ok=True
    )
    others, notes = of_kind(alone, *NOT_OWN), table.details[name]["notes"]
    own = [note for note in alone.notes if note not in others]
    if alone.stress:  # A run that has --stress is not advised to try it.
        notes = [note for note in notes if note.kind != "depends_on_seed"]
    assert (kinds_of(notes), notes) == (kinds_of(own), own)
    if name == table.leader:
        assert table.stress == [pytest.approx(one, nan_ok=True) for one in alone.stress]


@pytest.mark.quick_cases("detector")
@pytest.mark.parametrize("kind", SIGNALS)
@examples(4, quick=2)
@given(data=st.data(), terms=TERMS, delay=st.integers(0, 1), seed=st.integers(0, 9))
def test_built_in_strategies(kind, data, terms, delay, seed):
    named, grid = SIGNALS[kind]
    files = data.draw(st.permutations(list(FILES)))
    engine = data.draw(st.sampled_from(["ledger", "backtrader"]))
    options = {**terms, "delay": delay, "stress": True}
    result = compare(*files, **named, grid=grid, seed=seed, engine=engine, luck=False, **options)
    table = result.tables[-1]
    for name in {table.leader, *data.draw(st.permutations(sorted(table.details)))[:3]}:
        parameters = dict(table.details[name]["parameters"])
        given = {"start": table.equity.index[0], "strategy": table.rows["strategy"][name]}
        if "labels" in parameters:
            given["labels"] = named["labels"]
            del parameters["labels"]
        if name == "buy-and-hold":
            given["delay"] = 0
        alone = run(
            files[-1], params=parameters, **options | given | {"stress": name == table.leader}
        )
        assert_it_is(table, name, alone)


@pytest.mark.quick_cases("Remembering-file")
@pytest.mark.pool
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", NAMES)
@examples(2, quick=1)
@given(data=st.data(), terms=TERMS, jobs=st.sampled_from([2, 1]), seed=st.integers(0, 9))
def test_users_strategies(name, way, monkeypatch, data, terms, jobs, seed):
    keywords, files = case_of(name, way, monkeypatch)
    files, values = data.draw(st.permutations(files)), data.draw(st.permutations([1, 2, 3]))
    options = keywords | (terms if files else {}) | {"seed": seed}
    delay = data.draw(st.integers(0, 1))
    filters = {"detectors": "minps", "hold": "bear=0.25", "delay": delay}
    result = compare(*files, **options, **filters, grid={"k": values}, jobs=jobs, stress=True)
    table = result.tables[-1]
    options |= {"prices": files[-1], "start": table.equity.index[0]} if files else {}
    assert not table.failed
    for row in {table.leader, *(f"{one}:k={k}" for one in (name, "minps") for k in values[1:])}:
        details, filtering = table.details[row], {}
        if details["against"]:
            filtering = {"filter": True, "delay": delay, "stress": row == table.leader}
        assert_it_is(table, row, run(**options, **filtering, params=details["parameters"]))
