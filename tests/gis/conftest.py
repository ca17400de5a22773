import pytest

from geogrid.diagnostics import collect_diagnostics


@pytest.fixture(autouse=True)
def diagnostics():
    """The warnings and assumptions of the test."""
    with collect_diagnostics() as collected:
        yield collected


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in the test's folder, and give its path."""

    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
