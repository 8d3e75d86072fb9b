import pytest
from series_samples import Folder


@pytest.fixture
def files(tmp_path):
    return Folder(tmp_path)
