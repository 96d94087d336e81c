import subprocess

import pytest

from tests.platforms.tools import tool
from tests.support.basics import ROOT

pytestmark = pytest.mark.platforms

WORKFLOW = ROOT / ".github" / "workflows" / "systems.yml"


def actionlint(path):
    return subprocess.run([tool("actionlint"), path], capture_output=True, text=True)


def test_actionlint_accepts_the_workflow_and_not_a_misspelt_one(tmp_path):
    done = actionlint(WORKFLOW)
    assert done.returncode == 0, done.stdout + done.stderr
    (misspelt := tmp_path / "systems.yml").write_text(WORKFLOW.read_text().replace("matrix.os", "matrix.so"))
    assert 'property "so" is not defined' in actionlint(misspelt).stdout
