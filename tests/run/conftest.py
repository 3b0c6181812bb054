import contextlib

import pytest

from tests.run.bench import Bench


@pytest.fixture
def box(tmp_path):
    with contextlib.closing(Bench(tmp_path)) as bench:
        yield bench
