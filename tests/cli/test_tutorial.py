"""The README's and the tutorial's commands run as typed in a fresh clone, and print what the page shows."""

import doctest
import re
import shlex

import pytest

from tests.conftest import ROOT
from tests.support.manual import blocks


def test_the_tutorial_prints_what_it_shows(cli, clone):
    script = "".join(blocks(ROOT / "docs" / "tutorial.md", "console"))
    steps = re.findall(r'^\$ cfrwarehouse ((?:[^"\n]|"[^"]*")*)\n((?:[^$].*\n)*)', script, flags=re.MULTILINE)
    assert len(steps) == script.count("$ ") > 5
    for command, shown in steps:
        done = cli(*shlex.split(command))
        assert done.returncode == 0, done.stderr
        assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), done.stdout


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_readme_goes_from_three_files_to_a_bulletin(cli, clone):
    script = "".join(block for block in blocks(ROOT / "README.md", "sh") if block.startswith("cfrwarehouse"))
    for command in re.split(r"^cfrwarehouse ", script, flags=re.MULTILINE)[1:]:
        done = cli(*shlex.split(command))
        assert done.returncode == 0, done.stderr
    assert "Case fatality risk in care homes" in (clone / "homes/bulletins/index.html").read_text()
    assert (clone / "homes/bulletins/2021-01-27/bulletin.md").exists()
    assert (clone / "risk.png").read_bytes().startswith(b"\x89PNG")
