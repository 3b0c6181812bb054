"""The self-test at each level and with each voice."""

from tests.support.command import midicert


def main() -> None:
    for level, voice in (("standard", "plain"), ("quick", "plain"), ("standard", "lifelike")):
        lines = midicert("selftest", "--level", level, "--voice", voice, timeout=3600).stdout.splitlines()
        off_target = sum("but only by" in line for line in lines)
        print(
            f"{voice} voice:", *lines[-3:], f"Caught only by another claim's check: {off_target}", sep="\n  "
        )
