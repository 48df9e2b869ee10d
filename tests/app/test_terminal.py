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
