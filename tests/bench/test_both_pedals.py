import pytest

from tests.support.in_process import emulated


@pytest.mark.parametrize("pedal", ["hold", "sostenuto"])
def test_one_pedal_cannot_pass_for_both(pedal):
    check_id = f"rx.sostenuto.with-hold[first={pedal}]"
    with emulated("dexibell-vivo-p7") as rehearsal:
        assert rehearsal.check(check_id).verdict == "pass"
    with emulated("dexibell-vivo-p7", f"{pedal}-ignored") as rehearsal:
        assert rehearsal.check(check_id).verdict == "inconclusive"
