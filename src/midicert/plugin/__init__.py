"""The pytest layer.

PYTEST_DONT_REWRITE, as the entry point imports this package before a `conftest.py` names it.
"""

pytest_plugins = [
    "midicert.plugin.options",
    "midicert.plugin.fixtures",
    "midicert.plugin.shipped",
    "midicert.plugin.allure_labels",
]
