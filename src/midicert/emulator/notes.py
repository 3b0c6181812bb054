"""Which notes are sounding: keys, pedals and polyphony."""

from dataclasses import dataclass

from midicert.emulator.state import State, VoiceNumber

DEFAULT_POLYPHONY = 64


@dataclass(eq=False)
class Note:
    channel: int
    key: int
    velocity: int
    voice: VoiceNumber
    is_soft: bool
    is_down: bool = True
    is_captured: bool = False
    is_released: bool = False
    is_cut: bool = False
    glides_from: int | None = None
    pressure: int | None = None
    release_velocity: int = 64


class Notes:
    def __init__(self, state: State) -> None:
        self.state = state
        claim = state.device.rx.get("polyphony")
        self.polyphony = (claim and claim.notes) or DEFAULT_POLYPHONY
        self.sounding: list[Note] = []
        # Released notes that the synth has yet to fade out; All Sounds Off cuts these too.
        self.fading: list[Note] = []
        # By channel, the velocity of each key that is down, oldest first.
        self._keys: dict[int, dict[int, int]] = {channel: {} for channel in state.channels}
        mono = [claim for claim in map(state.device.claimed, ("rx.mono", "rx.mode")) if claim]
        self._priority = next((claim.priority for claim in mono if claim.priority), "last")
        self._ties = any(claim.legato for claim in mono)

    def on_channel(self, channel: int) -> list[Note]:
        return [note for note in self.sounding if note.channel == channel]

    def start(self, channel: int, key: int, velocity: int) -> None:
        self._keys[channel].pop(key, None)
        self._keys[channel][key] = velocity
        if not self._follow_keys(channel):
            self._begin(channel, key, velocity)

    def _follow_keys(self, channel: int) -> bool:
        """In Mono, sound the key that has priority. False if there is none, or in Poly."""
        part, keys = self.state.channels[channel], self._keys[channel]
        if not (keys and (part.is_mono or part.is_legato)):
            return False
        key = {"last": [*keys][-1], "low": min(keys), "high": max(keys)}[self._priority]
        down = next((note for note in self.on_channel(channel) if note.is_down), None)
        if down and down.key != key and (self._ties or part.is_legato):
            down.key, down.glides_from = key, self._glide_source(channel, key)
        elif not down or down.key != key:
            for note in self.on_channel(channel):
                self.end(note)
            self._begin(channel, key, keys[key])
        return True

    def _glide_source(self, channel: int, key: int) -> int | None:
        part, claims = self.state.channels[channel], self.state.device.understood
        is_on = "portamento" not in claims or self.state.is_down(channel, "portamento")
        source = part.last_key if part.glide_source is None and is_on else part.glide_source
        part.last_key, part.glide_source = key, None
        return source

    def press(self, channel: int, key: int, pressure: int) -> None:
        for note in self.on_channel(channel):
            if note.key == key:
                note.pressure = pressure

    def _begin(self, channel: int, key: int, velocity: int) -> None:
        for note in self.on_channel(channel):
            if note.key == key and not note.is_captured:
                self.end(note)
        if len(self.sounding) >= self.polyphony:
            self.cut(min(self.sounding, key=lambda note: note.is_down))
        voice = self.state.channels[channel].voice
        self.sounding.append(Note(channel, key, velocity, voice, self.state.is_down(channel, "soft")))
        self.sounding[-1].glides_from = self._glide_source(channel, key)

    def release(self, channel: int, key: int) -> None:
        self._keys[channel].pop(key, None)
        self._follow_keys(channel)
        for note in self.on_channel(channel):
            if note.key == key:
                note.is_down = False
        self.end_unheld(channel)

    def release_all(self, channel: int) -> None:
        self._keys[channel].clear()
        for note in self.on_channel(channel):
            note.is_down = False
        self.end_unheld(channel)

    def cut_all(self, channel: int) -> None:
        self._keys[channel].clear()
        for note in [*self.sounding, *self.fading]:
            if note.channel == channel:
                self.cut(note)

    def capture(self, channel: int, *, down: bool) -> None:
        """The sostenuto pedal has crossed its threshold."""
        for note in self.on_channel(channel):
            note.is_captured = down and note.is_down

    def end_unheld(self, channel: int) -> None:
        if self.sounding and not any(self.state.is_down(channel, each) for each in self.state.holding):
            for note in self.on_channel(channel):
                if not note.is_down and not note.is_captured:
                    self.end(note)

    def end(self, note: Note) -> None:
        note.is_released = True
        self.sounding.remove(note)
        self.fading = [*self.fading[-self.polyphony :], note]

    def cut(self, note: Note) -> None:
        if not note.is_released:
            self.end(note)
        note.is_cut = True
