import pytest
from grid_files import need_package
from series_samples import Folder


@pytest.fixture
def files(tmp_path):
    return Folder(tmp_path)


@pytest.fixture(scope="session")
def pypsa():
    need_package("pypsa")
    import pypsa

    pypsa.options.general.allow_network_requests = False
    return pypsa
