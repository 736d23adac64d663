from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data and scenarios, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the third-party reference data (../shared) is absent")
    return SHARED
