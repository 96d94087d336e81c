from typing import NamedTuple

import pytest

from tests.support.alignments import photographed


class Taken(NamedTuple):
    rig_file: object
    dome: object
    folder: object


@pytest.fixture(scope="session")
def taken(tmp_path_factory):
    """Fifteen small photographs of an off-axis fisheye in a dented dome."""
    folder = tmp_path_factory.mktemp("photographed")
    return Taken(*photographed(folder, "fisheye-offaxis", seed=3, is_dented=True, count=15, size=(800, 600)))
