import pytest

from agent._text import collecting_notes


@pytest.fixture
def write(tmp_path):
    def write(content, name="input"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def notes():
    """Gives the text of what the readers have noted so far."""
    with collecting_notes() as collected:
        yield lambda: "\n".join(map(str, collected))
