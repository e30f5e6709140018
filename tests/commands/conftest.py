import pytest

from rwmlib.cli import main
from rwmlib.commands.fit.notices import COMPILING


@pytest.fixture
def fit(capsys):
    """Run `rwmlib fit`, and give its status, stdout and stderr."""

    def run(*words):
        status = main(["fit", *map(str, words)])
        out, err = capsys.readouterr()
        # Whether it had to compile depends on which tests ran before.
        return status, out, err.replace(f"{COMPILING}\n", "")

    return run
