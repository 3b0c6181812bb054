"""Builders and tests for MIDI messages. Channels count from 1, and a message is its bytes."""

from midicert.midi.describe import quote as quote
from midicert.midi.messages import ACTIVE_SENSING as ACTIVE_SENSING
from midicert.midi.messages import ALL_DEVICES as ALL_DEVICES
from midicert.midi.messages import CHANNELS as CHANNELS
from midicert.midi.messages import CLOCK as CLOCK
from midicert.midi.messages import CONTINUE as CONTINUE
from midicert.midi.messages import NON_COMMERCIAL as NON_COMMERCIAL
from midicert.midi.messages import NULL_PARAMETER as NULL_PARAMETER
from midicert.midi.messages import START as START
from midicert.midi.messages import STOP as STOP
from midicert.midi.messages import bend as bend
from midicert.midi.messages import channel_of as channel_of
from midicert.midi.messages import channel_pressure as channel_pressure
from midicert.midi.messages import control as control
from midicert.midi.messages import general_midi as general_midi
from midicert.midi.messages import identity_request as identity_request
from midicert.midi.messages import is_control as is_control
from midicert.midi.messages import is_note_end as is_note_end
from midicert.midi.messages import is_note_start as is_note_start
from midicert.midi.messages import key_pressure as key_pressure
from midicert.midi.messages import note_off as note_off
from midicert.midi.messages import note_on as note_on
from midicert.midi.messages import program as program
from midicert.midi.messages import scale_tuning as scale_tuning
from midicert.midi.messages import select_parameter as select_parameter
from midicert.midi.messages import song_position as song_position
from midicert.midi.messages import song_select as song_select
from midicert.midi.messages import sysex as sysex
from midicert.midi.template import Template


def fits(data: bytes, template: str) -> bool:
    """Whether bytes fit a template of the device file's kind, such as `43 ?? 00`."""
    return Template.parse(template).match(data) is not None
