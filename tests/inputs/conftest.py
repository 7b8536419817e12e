import pytest

from mechaudit import InputError, read_instance


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    """Read an instance from the content of a file."""

    def reading(content, problem="matching", name="input.csv", **options):
        return read_instance(save(content, name), problem, **options)

    return reading


@pytest.fixture
def refusal(read):
    """The one line with which the content of a file is refused."""

    def refusing(*arguments, **options):
        with pytest.raises(InputError) as caught:
            read(*arguments, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusing
