"""Telling whether the instrument is still there, by the signs of life that it has given before."""

from collections.abc import Callable
from typing import NamedTuple

from midicert.bench.bench import Bench
from midicert.device.claim import Claim
from midicert.errors import RigError
from midicert.midi import messages as midi
from midicert.observe.traffic import is_identity_reply
from midicert.outcomes import Failure, Inconclusive, Unobserved

_ATTEMPTS = 3
_ANSWER_SECONDS = 1.0
_GLANCE_SECONDS = 0.35
_LATE_ANSWER_SECONDS = 0.1
# For an instrument that cannot say when it is ready.
_USUAL_BOOT_SECONDS = 5


class _Sign(NamedTuple):
    words: str
    observer: str
    request: bytes
    fits: Callable[[bytes], object]
    is_promised: bool


class Liveness:
    """Works on the bare link, so that nothing here counts as evidence for a check."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._link = bench.link
        self._possible = _possible_signs(bench)
        self._known: list[_Sign] = []
        self.identity_reply: bytes | None = None

    def meet(self, *, insists_on_identity: bool) -> None:
        """Learn which signs this instrument gives."""
        for sign in self._possible:
            is_identity = sign.fits is is_identity_reply
            is_expected = sign.is_promised or (is_identity and insists_on_identity)
            # An answer says more than Active Sensing, which an interrupt may send while all else hangs.
            if (is_expected or is_identity) and not self._known:
                answer = self._look([sign], *((_ANSWER_SECONDS, 2) if is_expected else (_GLANCE_SECONDS, 1)))
                self._known += [sign] * bool(answer)
                self.identity_reply = answer if is_identity else self.identity_reply

    def await_boot(self) -> None:
        """Raises RigError if an instrument that should show itself does not."""
        rig, clock = self._bench.rig, self._link.clock
        hooks = rig.config.hooks
        signs = self._known or [sign for sign in self._possible if sign.is_promised]
        # Active Sensing may begin before the instrument is ready for messages.
        questions = [sign for sign in signs if sign.request]
        if not questions and hooks.boot_time is None:
            clock.sleep(_USUAL_BOOT_SECONDS)
        deadline = clock.now() + hooks.boot_timeout
        while True:
            try:
                rig.check()
                if not signs or self._look(questions or signs, _GLANCE_SECONDS, 1):
                    self._link.sleep(_LATE_ANSWER_SECONDS)
                    return
            except RigError:
                # A USB port from before the restart may linger for a moment.
                if clock.now() > deadline:
                    raise
                rig.reopen()
            if clock.now() > deadline:
                raise RigError(
                    f"The instrument gave no {' and no '.join(sign.words for sign in questions or signs)} "
                    f"within {hooks.boot_timeout:g} s of starting. Check that it boots, and its MIDI cables."
                )

    def missing(self, *, is_suspect: bool) -> tuple[str, str] | None:
        """The sign of life that has stopped, and its observer. The slow ones are tried only on suspicion."""
        if self._known and (is_suspect or self._link.clock.is_real):
            if self._look(self._known, _ANSWER_SECONDS, _ATTEMPTS) or self._sounds():
                return None
            return self._known[0].words, self._known[0].observer
        return ("sound from a note", "audio") if is_suspect and self._sounds() is False else None

    def _sounds(self) -> bool | None:
        bench = self._bench
        if not bench.is_profiled:
            return None
        try:
            for _ in range(_ATTEMPTS):
                bench.begin()
                try:
                    if bench.part().strike().starts():
                        return True
                finally:
                    bench.tidy()
        except (Failure, Inconclusive, Unobserved):
            return None
        return False

    def _look(self, signs: list[_Sign], seconds: float, attempts: int) -> bytes | None:
        link = self._link
        link.poll()
        mark = len(link.arrivals)

        def answer() -> bytes | None:
            own = (each.data for each in link.arrivals[mark:] if not each.is_echo and not each.problem)
            return next((data for data in own if any(sign.fits(data) for sign in signs)), None)

        for attempt in range(attempts):
            for sign in signs:
                if sign.request:
                    link.send(sign.request)
            if link.wait_for(answer, seconds):
                # The answers to repeated requests must not reach the next check.
                link.sleep(_LATE_ANSWER_SECONDS * attempt)
                return answer()
        return None


def _possible_signs(bench: Bench) -> list[_Sign]:
    device, rig = bench.device, bench.plan.rig
    if not rig.can_receive or rig.subject == "loopback":
        return []
    identity, sensing = device.rx.get("identity"), device.tx.get("active-sensing")
    signs = [_Sign("Identity Reply", "wire", midi.identity_request(), is_identity_reply, _is_sure(identity))]
    if readback := next((each for each in device.readback.values() if not each.unconfirmed), None):
        signs.append(_Sign("answer to read-back", "readback", *readback.trial(bench.plan.channel), True))
    # An operator may have left the switch off.
    if sensing and _is_sure(sensing) and not (sensing.switch and bench.operator):
        signs.append(_Sign("Active Sensing", "wire", b"", bool, True))
    return signs


def _is_sure(claim: Claim | None) -> bool:
    return bool(claim and not claim.optional and not claim.is_unconfirmed())
