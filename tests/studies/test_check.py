import pytest

import tropolink


def test_the_disk_estimate_is_near_what_a_run_writes(folder):
    overrides = {"output.taps": True, "links.adaptation": "olla", "duration_s": 10}
    scenario = tropolink.load_scenario(folder / "link.toml", overrides)
    estimate = tropolink.check(scenario)
    tropolink.run(scenario, folder / "run")
    written = sum(file.stat().st_size for file in (folder / "run").iterdir())
    assert estimate.disk_bytes == pytest.approx(written, rel=0.25)
    assert (estimate.runs, estimate.simulated_s) == (1, 10)


def test_a_run_too_large_for_any_memory_is_estimated_and_not_done(folder):
    overrides = {"output.taps": True, "duration_s": 9e7}
    before = sorted(folder.rglob("*"))
    scenario = tropolink.load_scenario(folder / "link.toml", overrides)
    estimate = tropolink.check(scenario, policies=folder / "policy.py")
    assert estimate.disk_bytes > 1e12
    assert estimate.compute_s > 1e3
    assert sorted(folder.rglob("*")) == before


def test_a_study_counts_its_runs(folder):
    estimate = tropolink.check(folder / "study.toml", policies=folder / "policy.py")
    assert (estimate.runs, estimate.simulated_s) == (12, 48)


def test_input_files_and_policies_are_checked(folder):
    with pytest.raises(tropolink.InputError, match="there is no policy 'Wary'"):
        tropolink.check(folder / "link.toml")
    (folder / "route.csv").write_text("time_s,lat_deg,lon_deg\n0,0,2\n50,95,2\n")
    for file in ("link.toml", "study.toml"):
        with pytest.raises(tropolink.InputError, match=r"route\.csv"):
            tropolink.check(folder / file, policies=folder / "policy.py")
