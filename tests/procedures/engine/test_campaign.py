import sys

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the campaign forks, and sends POSIX signals")
def test_a_short_campaign_of_kills_faults_and_slips_loses_nothing(tmp_path, monkeypatch):
    import campaign

    monkeypatch.setattr(campaign, "DEADLINE", 60.0)  # Speed is for the benchmark to judge.
    strikes = ("SIGKILL", "closed-console", "stalled-output-then-SIGTERM", "power-cut", "dropped-connection")
    tally = campaign.campaign(tmp_path, mishaps=6, seed=4, strikes=strikes)
    assert tally.violations == []
    assert tally.mishaps.total() >= 6
    assert tally.mishaps.keys() & set(strikes)
