import json
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from pvbench.cli import main
from pvbench.methods import registry

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command line in this process. Plugins that it loads are forgotten afterwards."""
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pvbench", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run
