"""Controllers imported with no effects, judged by ear on two real synths. It takes about 40 minutes."""

import re
from pathlib import Path

from benchmarks._tools import scratch, side_by_side, tally
from tests.support.command import midicert
from tests.support.real_software import run_synth

# Every parameter of amsynth 1.13. It has no controllers of its own, and takes a map from its user.
_AMSYNTH = """
amp_attack amp_decay amp_sustain amp_release osc1_waveform filter_attack filter_decay filter_sustain
filter_release filter_resonance filter_env_amount filter_cutoff osc2_detune osc2_waveform master_vol lfo_freq
lfo_waveform osc2_range osc_mix freq_mod_amount filter_mod_amount amp_mod_amount osc_mix_mode osc1_pulsewidth
osc2_pulsewidth reverb_roomsize reverb_damp reverb_wet reverb_width distortion_crunch osc2_sync
portamento_time keyboard_mode osc2_pitch filter_type filter_slope freq_mod_osc filter_kbd_track
filter_vel_sens amp_vel_sens portamento_mode"""
_DRAWBARS = (16, 513, 8, 4, 223, 2, 135, 113, 1)
CONTROLLERS = {
    "amsynth": dict(zip([*range(14, 32), *range(70, 84), *range(102, 120)], _AMSYNTH.split(), strict=False)),
    # All that `setBfree -d` lists for the upper manual, in its order.
    "setbfree": {70 + index: f"upper.drawbar{feet}" for index, feet in enumerate(_DRAWBARS)}
    | {80: "percussion.enable", 82: "percussion.decay", 83: "percussion.harmonic", 81: "percussion.volume"}
    | {92: "vibrato.knob", 95: "vibrato.routing", 31: "vibrato.upper", 30: "vibrato.lower"}
    | {7: "swellpedal1", 11: "swellpedal2", 1: "rotary.speed-preset", 64: "rotary.speed-toggle"}
    | {65: "overdrive.enable", 93: "overdrive.character", 91: "reverb.mix", 94: "convolution.mix"},
}
_HEADER = (
    "manufacturer,device,section,parameter_name,cc_msb,cc_lsb,cc_min_value,cc_max_value,"
    "nrpn_msb,nrpn_lsb,nrpn_min_value,nrpn_max_value"
)


def imported(name: str, folder: Path) -> Path:
    """Through `midicert import`, less the effects that it suggests."""
    source, device = folder / "list.csv", folder / "synth.toml"
    rows = (f"free,{name},,{words},{number},,0,127,,,," for number, words in CONTROLLERS[name].items())
    source.write_text("\n".join([_HEADER, *rows]))
    assert midicert("import", source, "-o", device).returncode == 0
    device.write_text(
        "channels = [1]\n" + re.sub(r"(?m)^(effect|unconfirmed) = .*\n", "", device.read_text())
    )
    return device


def outcome(name: str, folder: Path) -> str:
    settings = folder / "home/.config/amsynth"
    settings.mkdir(parents=True)
    (settings / "controllers").write_text(
        "\n".join(CONTROLLERS["amsynth"].get(n, "null") for n in range(128))
    )
    run = run_synth(name, folder, imported(name, folder), "--level", "quick", period=1024)
    effects = {each["claim"]: each for each in run.checks.values() if each["id"].endswith(".effect")}
    missed = [
        claim for claim, each in effects.items() if (each["verdict"], each["observer"]) != ("pass", "audio")
    ]
    return (
        f"{name}: {len(effects) - len(missed)} of {len(effects)} claims heard, "
        f"in {run.report['seconds'] / 60:.0f} minutes; all checks: {tally(run.checks.values())}; "
        f"not heard: {', '.join(missed) or 'none'}"
    )


def main() -> None:
    with scratch() as folder:
        print(*side_by_side(lambda name: outcome(name, folder / name), CONTROLLERS), sep="\n")
