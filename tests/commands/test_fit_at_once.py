"""A program may run the command's steps itself, in one call."""

import argparse
import json
from pathlib import Path

from rwmlib.commands import fit
from rwmlib.commands.fit import analysis, results
from rwmlib.mmpp import data


def test_analyse_and_gather_give_what_the_command_prints(capsys):
    parser = argparse.ArgumentParser()
    fit.add_arguments(parser)
    coal = Path(data.__file__).with_name("coal.csv")
    flags = "--unit year --json --seed 1 --draws 300 --compare 0"
    arguments = parser.parse_args([str(coal), *flags.split()])
    fit.run(arguments)
    printed = json.loads(capsys.readouterr().out)
    facts = results.gather(analysis.analyse(arguments))
    assert list(facts) == list(printed)
    for key in "events", "warnings":
        assert facts[key] == printed[key]
    assert len(facts["periods"]) == len(printed["periods"]) > 0
