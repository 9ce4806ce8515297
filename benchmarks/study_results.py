"""The tables of docs/results/study.md."""

from harness import data_folder, print_header, print_parts, print_row

from driftrader.backtests import Study, study

WINDOWS = {
    "SPY": ("SPY_1993_2026.csv", "2015-12-14", "2020-12-11"),
    "KBE": ("KBE_2005_2026.csv", "2016-01-03", "2021-01-03"),
}
DETECTORS = [
    "mytandd",
    "minps",
    "mysd",
    "adwin",
    "kswin",
    "page-hinkley",
    "ddm",
    "eddm",
    "hddm-a",
    "hddm-w",
]
# The error and the concepts in the paper's Tables II and III, on SPY and on KBE.
PAPER = {
    "yc eddm data": ("0.0056 (1)", "0.0105 (1)"),
    "yc mytandd data": ("0.0059 (23)", "0.0107 (21)"),
    "yc minps data": ("0.0061 (22)", "0.0110 (22)"),
    "yc mysd data": ("0.0058 (11)", "0.0107 (11)"),
    "yc minps mape": ("0.0055 (22)", "0.0102 (21)"),
    "yc mysd mape": ("0.0055 (12)", "0.0105 (13)"),
    "yc adwin data": ("0.0064 (24)", "0.0104 (18)"),
    "yc hddm-a data": ("0.0066 (32)", "0.0103 (24)"),
    "lr eddm data": ("0.0096 (1)", "0.0269 (1)"),
    "lr mytandd data": ("0.0077 (23)", "0.0138 (21)"),
    "lr minps mape": ("0.0062 (22)", "0.0145 (22)"),
    "lr page-hinkley data": ("0.0070 (19)", "0.0136 (7)"),
    "lr continuous": ("0.0046 (41)", "0.0151 (41)"),
    "brr minps mape": ("0.0065 (21)", "0.0146 (21)"),
    "brr continuous": ("0.0046 (41)", "0.0149 (41)"),
    "mlp mysd mape": ("0.0065 (14)", "0.0160 (15)"),
    "mlp continuous": ("0.0046 (41)", "0.0164 (41)"),
}

PAPER_ON_MIN = {
    "continuous": ("0.0084", "0.0121"),
    "hddm-a data": ("0.0103", "0.0253"),
    "minps mape": ("0.0171", "0.0325"),
    "mytandd data": ("0.0193", "0.0402"),
    "minps data": ("0.0197", "0.0304"),
    "mysd data": ("0.0417", "0.0468"),
    "eddm data": ("0.1789", "0.2356"),
}
READINGS = {"least": "min", "last": "min:predicts=last"}


def study_of(name: str, protocol: str, learners: list[str] | None = None) -> Study:
    file, start, end = WINDOWS[name]
    return study(
        data_folder() / "daily" / file,
        learners=learners,
        detectors=DETECTORS,
        protocol=protocol,
        start=start,
        end=end,
        adjust=False,
    )


def print_readings_of_min() -> None:
    tables = [study_of(name, "paper", list(READINGS.values())).rows for name in WINDOWS]
    print_header("min", *(f"{name}: {what}" for name in WINDOWS for what in ("paper", *READINGS)))
    for label, printed in PAPER_ON_MIN.items():
        cells = []
        for rows, theirs in zip(tables, printed, strict=True):
            ours = (rows.loc[f"{one} {label}", "mean_running_mape"] for one in READINGS.values())
            cells += theirs, *(f"{error:.4f}" for error in ours)
        print_row(label, *cells)


def print_all_learners() -> None:
    studies = {
        (name, protocol): study_of(name, protocol)
        for name in WINDOWS
        for protocol in ("paper", "fair")
    }
    print_header(
        "row",
        *(f"{name}: {what}" for name in WINDOWS for what in ("paper", "ours", "final", "fair")),
    )
    for label, printed in PAPER.items():
        cells = []
        for name, theirs in zip(WINDOWS, printed, strict=True):
            ours, fair = (studies[name, protocol].rows.loc[label] for protocol in ("paper", "fair"))
            cells += (
                theirs,
                f"{ours.mean_running_mape:.5f} ({ours.concepts:.0f})",
                f"{ours.mape:.5f}",
                f"{fair.mape:.5f}",
            )
        print_row(label, *cells)

    print_header("series, protocol", "least error", "bounds", "equivalent learners", "best set")
    for key, one in studies.items():
        print_row(
            ", ".join(key),
            f"{one.rows.index[0]}, {one.rows['mape'].iloc[0]:.5f}",
            "{lower:.4f} to {upper:.4f}".format(**one.bounds),
            ", ".join(one.equivalent["learner"].unique()),
            ", ".join(one.best["detector"] + " " + one.best["input"]) or "none",
        )

    print_header(
        "SPY, fair: medians",
        "continuous, s",
        "with a detector, s",
        "detecting's share",
        "MAPE on data",
        "on mape",
        "continuous",
    )
    for learner, rows in studies["SPY", "fair"].rows.groupby("learner", sort=False):
        always, rest = rows.loc[f"{learner} continuous"], rows[rows["input"].notna()]
        print_row(
            learner,
            f"{always.seconds:.3f}",
            f"{rest['seconds'].median():.3f}",
            f"{(rest['detecting_seconds'] / rest['seconds']).median():.0%}",
            *(f"{error:.4f}" for error in (*rest.groupby("input")["mape"].median(), always.mape)),
        )


if __name__ == "__main__":
    print_parts(learners=print_all_learners, min=print_readings_of_min)
