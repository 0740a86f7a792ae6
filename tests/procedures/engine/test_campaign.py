import os

import pytest
from campaign import campaign


@pytest.mark.skipif(os.name != "posix", reason="the campaign sends POSIX signals")
def test_a_short_campaign_of_kills_and_faults_loses_nothing(tmp_path):
    tally = campaign(tmp_path, mishaps=8, seed=4)
    assert tally.violations == []
    assert tally.mishaps.total() == 8
    assert tally.mishaps["SIGKILL"] > 0
