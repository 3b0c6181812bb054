"""A JACK client that spoils FluidSynth's sound as a badly set input would.

Usage: bad_input.py GAIN_DB NOISE_DBFS [summed]
"""

import sys

import jack
import numpy as np


def main(gain_db, noise_dbfs, summed=None):
    gain, noise = (10 ** (float(decibels) / 20) for decibels in (gain_db, noise_dbfs))
    client = jack.Client("input", no_start_server=True)
    sources = [client.inports.register(f"from-{side}") for side in ("left", "right")]
    sinks = [client.outports.register(side) for side in ("left", "right")]
    chooser = np.random.default_rng(1)

    @client.set_process_callback
    def process(frames):
        block = np.stack([source.get_array() for source in sources])
        block = np.broadcast_to(block.mean(axis=0), block.shape) if summed else block
        for sink, side in zip(sinks, gain * block + chooser.normal(0, noise, (2, frames)), strict=True):
            sink.get_array()[:] = side.clip(-1, 1)

    with client:
        for output, source in zip(client.get_ports("fluidsynth", is_audio=True), sources, strict=True):
            client.connect(output, source)
        print("ready", flush=True)
        sys.stdin.read()


if __name__ == "__main__":
    main(*sys.argv[1:])
