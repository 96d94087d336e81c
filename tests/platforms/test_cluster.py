import pytest

from tests.support.basics import linux_only, require
from tests.support.cluster.network import TOOLS, can_make_namespaces
from tests.support.cluster.trial import trial


@linux_only
@pytest.mark.platforms
@pytest.mark.realtime
def test_four_computers_keep_in_step_on_a_rough_network(tmp_path):
    require(*TOOLS)
    if not can_make_namespaces():
        pytest.skip("network namespaces cannot be made here")
    findings = trial(tmp_path, 45)
    assert all(each.reached for each in findings if each.reached is not None), findings
