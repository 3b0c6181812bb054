"""Where the shipped suites, device files and fixtures are, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent.parent

SUITES = _SHIPPED / "suites"
DEVICES = _SHIPPED / "devices"
FIXTURES = _SHIPPED / "fixtures"
RIGS = FIXTURES / "rigs"
