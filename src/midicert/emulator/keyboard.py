"""The emulated instrument's keys and panel, and what they transmit."""

from midicert.device.claim import Claim, Voice
from midicert.device.encoding import encode, memories, select_voice
from midicert.device.settings import behaviour_of
from midicert.emulator.receiver import Receiver
from midicert.midi import messages as midi
from midicert.rig.panel import Action


class Keyboard:
    def __init__(self, receiver: Receiver, channel: int) -> None:
        self.receiver = receiver
        self.state = receiver.state
        self.claims = self.state.device.tx
        basic = self.state.device.claimed("tx.basic-channel")
        self.channel = (basic and basic.channel) or channel
        self._last_key = 0
        self.bank = 0
        self.program = 0
        self.values = {
            name: behaviour_of(claim).neutral for name, claim in self.claims.items() if claim.is_setting
        }

    def transmits(self, name: str) -> Claim | None:
        claim = self.claims.get(name)
        return claim if claim and self.state.switches_off.isdisjoint(claim.switch) else None

    def perform(self, action: Action) -> list[bytes]:
        if action.verb in ("press", "release"):
            self.play_locally(action)
        match action.verb:
            case "switch" if action.value:
                self.state.switches_off.discard(action.target)
            case "switch":
                self.state.switches_off.add(action.target)
            case "channel":
                self.channel = action.value
            case "press" if self.transmits("note-on"):
                return [midi.note_on(self.channel, action.value, action.velocity)]
            case "release" if self.transmits("note-off") or self.transmits("note-on"):
                has_velocity = "note-off" in self.claims and self.claims["note-off"].velocity
                return [midi.note_off(self.channel, action.value, (has_velocity and action.velocity) or 64)]
            case "move" if action.target == "key-pressure" and self.state.device.claimed("tx.key-pressure"):
                return [midi.key_pressure(self.channel, self._last_key, action.value)]
            case "move" if action.target in self.values:
                self.values[action.target] = action.value
                return [] if self.claims[action.target].sent_by else self.send_setting(action.target)
            case "select":
                return self.select(action.target, action.value)
            case "run":
                return self.run(action.target)
        return []

    def play_locally(self, action: Action) -> None:
        """Only an instrument that documents Local Control is given keys that sound."""
        device, is_press = self.state.device, action.verb == "press"
        self._last_key = action.value if is_press else self._last_key
        if device.claimed("rx.local-control") and (self.state.is_local or not is_press):
            part = device.basic_channel or device.channels[0]
            self.receiver.channel_message(part, midi.note_on(part, action.value, action.velocity * is_press))

    def send_setting(self, name: str) -> list[bytes]:
        claim, value = self.transmits(name), self.values[name]
        if claim is None:
            return []
        if claim.when_off and claim.when_off.switch in self.state.switches_off:
            value = claim.when_off.values[value >= (claim.threshold or 64)]
        return encode(claim, self.channel, value)

    def select(self, target: str, number: int) -> list[bytes]:
        device = self.state.device
        claim = self.claims.get("program-change") or device.rx.get("program-change")
        if target == "bank":
            self.bank = number
        elif target == "basic-channel":
            self.state.basic_channel = number
        elif target == "program":
            self.program = number
            return self.send_program()
        elif target == "voice" and claim and number < len(claim.voices):
            voice = claim.voices[number]
            self.bank, self.program = (voice.msb or 0) << 7 | (voice.lsb or 0), voice.program
            for part in self.state.channels.values():
                part.voice = (voice.msb or 0, voice.lsb or 0, voice.program)
            return self.send_program()
        elif target == "memory":
            self.receiver.recall(number)
            if (claim := self.transmits("memory")) and number < len(memories(claim)):
                return select_voice(claim.channel or self.channel, memories(claim)[number])
        return []

    def send_program(self) -> list[bytes]:
        bank = self.transmits("bank-select")
        msb, lsb = (self.bank >> 7 if bank else None), (self.bank & 0x7F if bank and bank.lsb else None)
        messages = select_voice(self.channel, Voice(name="panel", msb=msb, lsb=lsb, program=self.program))
        return messages if self.transmits("program-change") else messages[:-1]

    def run(self, procedure: str) -> list[bytes]:
        messages: list[bytes] = []
        for name, claim in self.claims.items():
            if claim.sent_by == procedure and name == "program-change":
                messages[:0] = self.send_program()
            elif claim.sent_by == procedure and claim.is_setting:
                messages += self.send_setting(name)
        return messages
