from tests.support.in_process import emulated

USES_VOLUME = "rx.gm-on.restores[setting=volume]"


def is_reused(check):
    return any(step.startswith("heard earlier") for step in check.steps)


def test_a_control_is_reused_only_while_it_is_fresh():
    with emulated("gm1") as rehearsal:
        assert not is_reused(rehearsal.check(USES_VOLUME))
        assert is_reused(rehearsal.check(USES_VOLUME))
        rehearsal.bench.wait(121)
        assert not is_reused(rehearsal.check(USES_VOLUME))


def test_the_control_of_a_failure_is_not_reused():
    with emulated("gm1", "gm-on-keeps-volume") as rehearsal:
        assert rehearsal.check(USES_VOLUME).verdict == "fail"
        assert not is_reused(rehearsal.check(USES_VOLUME))


def test_a_power_cycle_that_cuts_nothing_passes_no_check_of_an_initial_state():
    with emulated("dexibell-vivo-p7") as rehearsal:
        rehearsal.rig.power_cycle = lambda: None
        checks = rehearsal.checks("*.default", "*.switch-initial")
    assert len(checks) > 4
    assert {(check.verdict, "power was not cut" in check.observed) for check in checks} == {
        ("inconclusive", True)
    }
