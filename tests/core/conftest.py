import pytest

from starfathom import read_catalogue


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file."""

    def read_content(content, name="stars.csv", **choices):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_catalogue(path, **choices)

    return read_content
