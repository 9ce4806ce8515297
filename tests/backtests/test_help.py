import pytest

from driftrader.backtests.cli.commands import COMMANDS
from tests.helpers import cli


@pytest.mark.parametrize(
    ("command", "arguments"),
    [("run", "[FILE]..."), ("compare", "[FILE]..."), ("audit", "STRATEGY [FILE]"), ("list", "")],
)
def test_the_usage_line_has_no_stray_brackets(command, arguments):
    usage = cli(command, "--help").stdout.splitlines()[0]
    assert usage.partition("[OPTIONS]")[2].strip() == arguments


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_explained_without_markup(command):
    text = " ".join(cli(command, "--help").stdout.split())
    assert "\\" not in text
    assert "--out DIR Also write files to this folder." in text
    for flags in COMMANDS[command].groups.values():
        for flag in flags.values():  # A line may break at a hyphen.
            assert (flag.usage + flag.help).replace(" ", "") in text.replace(" ", "")


def test_a_required_argument_is_required():
    done = cli("audit")
    assert (done.exit_code, "Missing argument 'STRATEGY'" in done.stderr) == (2, True)
