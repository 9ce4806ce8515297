import gzip
import json

import numpy as np
import pandas as pd
import pytest
from river import evaluate as river_evaluate
from river import linear_model, metrics, preprocessing
from scipy import stats

from driftrader.backtests import evaluate
from driftrader.backtests.evaluation.significance import compare_errors
from driftrader.data_feeds import recurring_concepts
from driftrader.signals.predictors import make_model
from tests.helpers import boom_and_crash, cli
from tests.notes import of_kind

FEATURES, LABELS = recurring_concepts(1200, spell=400, noise=0.2)
TABLE = FEATURES.round(4).assign(
    kind=["red", "blue", "A1"] * 400, result=LABELS.map({True: "UP", False: "DOWN"})
)
ARFF = "% Made up\n@RELATION test\n" + "".join(f"@attribute {name} numeric\n" for name in FEATURES)
ARFF += "@attribute kind {red,blue,A1}\n@attribute result {UP,DOWN}\n\n@data\n" + TABLE.to_csv(
    index=False, header=False
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("table.csv", index=False)
    boom_and_crash().assign(label=range(700)).to_csv("prices.csv")
    (tmp_path / "ragged.csv").write_text("a,b,class\n1,2,x\n1,y\n3,4,y\n5,6,x\n")
    (tmp_path / "broken.arff").write_text(
        "@relation r\n@attribute a numeric\n@attribute c {x}\n@data\n{1 x}\n"
    )
    return tmp_path


@pytest.mark.quick_cases("rcarf")
@pytest.mark.parametrize("name", ["rcarf", "hat"])
def test_the_figures_are_rivers(name):
    figures = evaluate(FEATURES.assign(label=LABELS), name).summary.loc[name]
    for key, metric in {
        "accuracy": metrics.Accuracy(),
        "kappa": metrics.CohenKappa(),
        "log_loss": metrics.CrossEntropy(),
    }.items():
        rows = zip(FEATURES.to_dict("records"), LABELS, strict=True)
        expected = river_evaluate.progressive_val_score(rows, make_model(name), metric).get()
        assert figures[key] == pytest.approx(expected, rel=0.05 if key == "log_loss" else 1e-9)
    assert figures["coverage"] == 1199 / 1200


def test_windows_and_the_majority_worked_out_by_hand():
    labels = ["a"] * 500 + ["a", "b"] * 250 + ["b"] * 100
    result = evaluate(pd.DataFrame({"x": 1.5, "class": labels}), "no-change")
    assert result.windows["no-change"].to_dict() == {500: 0, 1000: 499 / 500, 1100: 0}
    assert result.majority_accuracy == 750 / 1100
    assert result.summary.loc["no-change", "log_loss"] == pytest.approx(
        499 / 1099 * 15 * np.log(10)
    )


FORMS = {
    "arff": (ARFF.encode(), None),
    "arff in gzip": (gzip.compress(ARFF.replace("\n", "\r\n").encode()), None),
    "european": (TABLE.to_csv(sep=";", decimal=",").encode("utf-16"), "RESULT"),
    "titled": (
        f"An experiment\n\n{TABLE.to_csv(index=False, sep=chr(9))}\nThe end\n".encode(),
        "result",
    ),
    "no header": (TABLE.to_csv(index=False, header=False).encode(), "8"),
    "usual name": (TABLE.rename(columns={"result": "Class"}).to_csv(index=False).encode(), None),
    "dated": (
        TABLE.assign(day=pd.date_range("2020", periods=1200)).to_csv(index=False).encode(),
        "result",
    ),
    "units": (TABLE.to_csv(index=False).replace("\n", "\nm,m,s,s,-,-,-,-\n", 1).encode(), "result"),
    "parquet": (TABLE.to_parquet(), "result"),
}


@pytest.mark.quick_cases("arff", "european")
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_labelled_table(folder, form):
    (folder / "data").write_bytes(FORMS[form][0])
    data = evaluate("data", "majority", target=FORMS[form][1]).data
    expected = pd.get_dummies(TABLE.drop(columns="result"), dtype=float)
    np.testing.assert_array_equal(data.features, expected)
    assert data.labels.tolist() == TABLE["result"].tolist()


def test_a_flag_for_prices_is_not_ignored_in_silence():
    notes = evaluate("table.csv", "majority", target="result", timezone="UTC").notes
    (note,) = of_kind(notes, "flag_unused_on_table")
    assert note.startswith("--timezone ")


def test_missing_values_and_dropped_columns(folder):
    (folder / "holes.csv").write_text("a,b,c,class\n1,?,x,y\n,2,?,n\n3,4,x,?\n5,6,z,y\n")
    result = evaluate("holes.csv", ["rcarf", "dwm-nb"], drop=["b"])
    np.testing.assert_array_equal(result.data.features, [[1, 1, 0], [np.nan] * 3, [5, 0, 1]])
    (note,) = of_kind(result, "no_label")
    assert "Dropped 1 row " in note


@pytest.mark.parametrize(
    ("text", "target", "features", "labels"),
    [
        (
            "x,o,yes\no,o,no\nx,o,yes\no,x,no\n",
            "3",
            ["column 1=o", "column 1=x", "column 2=o", "column 2=x"],
            "yes no yes no",
        ),
        ("0,1,2\n.5,.7,a\n.1,.2,b\n", "2", ["0", "1"], "a b"),
        ("n,class\n1,a\n2,b\nmore,a\n3+,b\n", None, ["n=1", "n=2", "n=3+", "n=more"], "a b a b"),
        ("area,class\nNA,a\nEU,b\n", None, ["area=EU", "area=NA"], "a b"),
        ("v,w,class\nNA,NA,a\n1%,inf,b\n2%,4,a\n,,b\n", None, ["v", "w"], "a b a b"),
        (
            'note,class\n"two\nlines",1.0\none,0\none,1\n',
            None,
            ["note=one", "note=two\nlines"],
            "1 0 1",
        ),
        ("day,v,class\n2021-03-15,1,b\n2021-03-12,2,a\n", None, ["v"], "a b"),
        (
            "@relation r\n@attribute \"my c\" {'a, b',café}\n@attribute y {p,q}\n"
            "@data\n'a, b',p\ncafé, q\n",
            None,
            ["my c=a, b", "my c=café"],
            "p q",
        ),
    ],
)
def test_awkward_tables(folder, text, target, features, labels):
    (folder / "data").write_bytes(text.encode())
    data = evaluate("data", "majority", target=target).data
    assert (list(data.features), data.labels.tolist()) == (features, labels.split())


def test_a_delay_takes_the_false_edge_from_labels_that_look_ahead():
    steps = pd.Series(np.random.default_rng(0).normal(size=3000))
    table = pd.DataFrame({"step": steps, "label": steps.rolling(5).sum().shift(-5) > 0})[:-5]
    at_once, delayed = (
        evaluate(table, "no-change", delay=n).summary["accuracy"].item() for n in (0, 4)
    )
    assert at_once > 0.75
    assert delayed == pytest.approx(0.5, abs=0.05)


def test_rivers_binary_classifiers_and_pipelines():
    scaler = preprocessing.StandardScaler()
    models = [
        scaler | linear_model.LogisticRegression(),
        scaler | make_model("arf", {"n_models": 2}),
    ]
    features, labels = recurring_concepts(900)
    runs = evaluate(features.assign(label=labels.astype(int)), models, runs=3).runs
    assert runs["accuracy"].min() > 0.8
    assert runs["seed"].tolist() == [pd.NA, 0, 1, 2]
    assert runs["log_loss"].nunique() == 4
    assert runs["drifts"].notna().tolist() == [False, True, True, True]


@pytest.mark.thorough
def test_the_papers_rows_and_label(market_data):
    result = evaluate(market_data / "intraday" / "SPY_1s.csv.gz", params={"features": "paper"})
    assert (len(result.data.labels), round(result.majority_accuracy, 3)) == (100_586, 0.741)
    assert result.summary.loc["rcarf", "accuracy"] > 0.739 - 0.005  # River's ARF has 0.739.


@pytest.mark.thorough
def test_elec_as_csv_and_as_arff(market_data):
    streams = market_data / "streams"
    plain = evaluate(streams / "elec.csv", ["rcarf", "no-change"]).summary["accuracy"]
    assert plain["rcarf"] > 0.861 - 0.005  # River's ARF has 0.861.
    assert round(plain["no-change"], 3) == 0.853
    assert evaluate(streams / "ELEC.arff.zip", drop=["date", "day"]).summary.loc[
        "rcarf", "accuracy"
    ] == pytest.approx(plain["rcarf"], abs=0.005)


NORMAL = stats.norm.ppf(np.linspace(0.03, 0.97, 20))


@pytest.mark.parametrize(
    ("other", "name", "expected"),
    [
        (NORMAL + 1, "t", lambda a, b: stats.ttest_ind(a, b)),
        (5 * NORMAL + 1, "welch", lambda a, b: stats.ttest_ind(a, b, equal_var=False)),
        (np.exp(2 * NORMAL), "wilcoxon", stats.mannwhitneyu),
        (np.array([0.7]), "wilcoxon", lambda a, b: stats.wilcoxon(a - b)),
    ],
)
def test_the_protocol_leads_to_the_right_test(other, name, expected):
    assert compare_errors(NORMAL, other) == (name, expected(NORMAL, other).pvalue)


@pytest.mark.thorough
def test_runs_from_the_shell(folder):
    models = "--model arf:preset=ultra --model majority --model no-change --set n_models=3"
    arguments = ["evaluate", "recurring", *f"{models} --samples 900 --runs 5 --seed 2".split()]
    result = json.loads(cli(*arguments, "--json").stdout)
    assert [(row["model"], row["runs"]) for row in result["rows"]] == [
        ("arf:preset=ultra", 5),
        ("majority", 1),
        ("no-change", 1),
    ]
    assert {"accuracy", "coverage", "kappa", "seconds"} < set(result["rows"][0])
    assert (result["samples"], [test["test"] for test in result["tests"]]) == (
        900,
        ["wilcoxon", "wilcoxon", "none"],
    )
    assert all(
        words in cli(*arguments, "--out", "results").stdout
        for words in ("always", "Wilcoxon", "Median")
    )
    runs = pd.read_csv("results/runs.csv")[:5]
    assert (runs["seed"].tolist(), runs["log_loss"].nunique()) == ([2, 3, 4, 5, 6], 5)


def test_prices_are_prices_even_with_a_column_called_label():
    assert evaluate("prices.csv", "majority").data.features.shape == (700 - 36, 14)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("table.csv", "name its classes with --target"),
        ("table.csv --target reslt", "there is no column 'reslt'"),
        ("table.csv --target result --drop nope", "--drop: there is no column"),
        ("table.csv --target x0", "different values"),
        ("table.csv --target result --set features=paper", "has no effect on a labelled table"),
        ("ragged.csv", "line 3: there are 2 cells"),
        ("broken.arff", "line 5: this ARFF file is sparse"),
        ("prices.csv --noise 0.1", "--noise has no effect on prices"),
        ("prices.csv --end 2000-01-31", "at least 38 bars"),
        ("prices.csv --set features=papr", "Did you mean 'paper'?"),
        ("recurring --model forest", "Unknown model"),
        ("recurring --model arf:preset=slow", "Unknown preset"),
        ("recurring --model hat --set n_models=3", "Unknown parameter"),
        ("recurring --model hat --model hat", "given twice"),
        ("recurring --runs 0", "--runs must be"),
        ("recurring --noise 2", "--noise must be"),
        ("nothing.csv", "no such file"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(arguments, message):
    result = cli("evaluate", *arguments.split())
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in line
