"""The pytest layer."""

pytest_plugins = ["midicert.plugin.options", "midicert.plugin.fixtures"]
