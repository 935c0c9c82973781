def test_settings_that_would_lose_part_of_a_window_are_refused(site):
    site.start().ready().stop()
    assert "--allow-shorter-window" in site.start("--window", "7d").refusal()
    assert "stored history of 365d" in site.start("--history", "90d").refusal()
    site.start("--window", "7d", "--allow-shorter-window").ready().stop()
    site.start("--window", "7d").ready().stop()
    with site.admin() as admin:
        admin.create_partitions({site.log_topic: 8, site.state_topic: 8})
    assert "had 6 partitions and now has 8" in site.start().refusal()

    site.create(f"{site.group}2-market-log", **{"retention.ms": "604800000"})
    assert "retention.ms=604800000" in site.start("--group", f"{site.group}2").refusal()
