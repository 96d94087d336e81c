import pytest

from tests.support.soak import soak


@pytest.mark.realtime
@pytest.mark.slow
def test_a_short_day(tmp_path):
    outcome = soak(tmp_path, seconds=28, step_s=0.15)
    assert outcome.actions > 40
    assert outcome.faults() == []
