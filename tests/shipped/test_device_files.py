"""What the shipped files say once `extends` is merged, where the manuals differ or are easily misread."""

import pytest

from midicert.device.encoding import memories
from midicert.device.loader import INSTRUMENTS, load_device, shipped_devices

P7, H10, XV, CVP, P60 = map(load_device, INSTRUMENTS)


@pytest.mark.parametrize("name", shipped_devices())
def test_each_claim_and_promise_cites_a_document_and_a_section(name):
    for claim in load_device(name).claims:
        for key in (None, *claim.promises):
            document, _, section = claim.citation(key).partition(", ")
            assert document, (claim.id, key)
            assert section, (claim.id, key)


def test_the_two_vivos_keep_their_differences():
    assert P7.tx.keys() - H10.tx.keys() == {"modulation", "expression", "active-sensing"}
    assert P7.rx.keys() - H10.rx.keys() == {"active-sensing"}
    banks = [(each.rx["bank-select"].lsb, each.rx["bank-select"].switch) for each in (P7, H10)]
    assert banks == [(False, ()), (True, ("PG RX",))]
    for table in ("rx", "tx"):
        assert [len(memories(getattr(each, table)["memory"])) for each in (P7, H10)] == [81, 80]


@pytest.mark.parametrize("device", [P7, H10], ids=lambda each: each.name)
def test_a_vivo_claims_nothing_that_its_manual_leaves_out(device):
    assert "pitch-bend" not in device.tx
    assert device.rx["pitch-bend"].semitones is None
    assert device.rx["hold"].threshold is None
    assert device.rx["volume"].default is None


@pytest.mark.parametrize(("device", "period"), [(P7, 250), (P60, 200)], ids=["p7", "p-60"])
def test_a_documented_sender_of_active_sensing_is_held_to_the_standard_gap(device, period):
    claim = device.tx["active-sensing"]
    assert (claim.period.ms, claim.longest_gap, claim.optional) == (period, 300, False)
    assert claim.citation("longest_gap").startswith("MIDI 1.0")
    assert claim.citation("period").startswith(device.document)


def test_the_xv_88_page_says_nothing_of_reception():
    assert not XV.rx
    assert not XV.stream


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_no_instrument_inherits_an_optional_message_that_it_does_not_document(name):
    assert [claim.id for claim in load_device(name).claims if claim.optional] == []


@pytest.mark.parametrize(
    ("device", "claims"),
    [
        (P7, {"rx.note-on", "rx.bank-select", "rx.active-sensing", "tx.note-on", "tx.pan"}),
        (H10, {"rx.bank-select", "tx.pan", "tx.program-change"}),
        (XV, {"tx.rpn", "tx.modulation-range"}),
        (CVP, {"rx.scale-tuning"}),
        (P60, {"rx.master-volume"}),
    ],
    ids=INSTRUMENTS,
)
def test_errata_stand_beside_their_claims(device, claims):
    assert {claim.id for claim in device.claims if claim.erratum} == claims


@pytest.mark.parametrize("device", [XV, CVP], ids=lambda each: each.name)
def test_addresses_taken_from_a_sibling_model_are_unconfirmed(device):
    assert {readback.unconfirmed for readback in device.readback.values()} == {True}
