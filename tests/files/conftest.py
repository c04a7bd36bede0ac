import pytest

from agent._text import collecting_notes


@pytest.fixture
def notes():
    """Gives the text of what the readers have noted so far."""
    with collecting_notes() as collected:
        yield lambda: "\n".join(map(str, collected))
