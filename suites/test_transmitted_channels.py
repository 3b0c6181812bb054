"""Transmitted: the channel. These come together, so that an operator changes it once."""

from midicert.checks import Bench, Claim, Plan, claim, require
from midicert.checks.midi_out import Player, is_playable
from midicert.checks.sides import is_standard


def channels_to_try(usual: Player, plan: Plan) -> list[int]:
    """An operator is asked for only one."""
    others = [channel for channel in plan.channels if channel != usual.channel] or plan.channels
    return plan.pick(others[-1:], others) if usual.is_exact("channel") else others[-1:]


@claim("tx.*", when=lambda each: is_playable(each) and each.name != "memory")
def test_channel(bench: Bench, plan: Plan, documented: Claim) -> None:
    """It goes out on whichever channel the instrument is set to transmit on."""
    for turn, channel in enumerate(channels_to_try(Player(bench), plan)):
        player = Player(bench, channel)
        sent = player.cause_among_others(documented, turn % 2)
        sent.expect(sent.own.carries(documented), f"{documented.name} on channel {channel}")
        if documented.is_setting and documented.sent_by and sent.elsewhere.carries(documented):
            # The procedure sends every part, so this channel's must be the one that follows the control.
            again = player.cause(documented, 1 - turn % 2)
            has_followed = again.values(documented)[-1:] not in ([], sent.values(documented)[-1:])
            again.expect(has_followed, f"the new {documented.name} on channel {channel}")
            continue
        require(
            not sent.elsewhere.carries(documented),
            f"{documented.name} went out on another channel too: {sent}. "
            "If layers or zones are on, leave one part transmitting.",
        )


@claim("tx.basic-channel", when=is_standard)
def test_default(bench: Bench, documented: Claim) -> None:
    """At power-on, its keys transmit on the basic channel."""
    sent = Player(bench, documented.channel).strike_as_it_starts()
    sent.expect(sent.started, f"a Note On on channel {documented.channel}")
