from importlib import metadata

import pytest
from support import python


def test_version(cli):
    assert cli("--version") == (0, f"pvbench {metadata.version('pvbench')}\n", "")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_output_gets_symbols_spelt_out(encoding):
    program = (
        "from pvbench.cli import terminal; terminal.spell_out_what_cannot_be_encoded();"
        "terminal.say('x − y ≥ 組'); terminal.complain('error', 'x − y')"
    )
    run = python("-c", program, PYTHONIOENCODING=encoding)
    assert (run.stdout, run.stderr) == ("x - y >= \\u7d44\n", "pvbench: error: x - y\n")


def test_a_bug_of_ours_is_not_shown_as_bad_input(cli, monkeypatch):
    mistake = cli("explain", "simpson:panels=0", "--set", 1)
    assert mistake.code == 2 and "Traceback" not in mistake.err
    monkeypatch.setattr("pvbench.cli.advice.say_text", lambda *_: int("a bug"))
    bug = cli("explain", "simpson", "--set", 1)
    assert bug.code == 70 and "Traceback" in bug.err
