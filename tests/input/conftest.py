import pytest

from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.loading import load_all


@pytest.fixture(scope="module")
def registry():
    return Registry()


@pytest.fixture
def load(tmp_path, registry):
    """Save text or bytes under a name that says nothing of the format, and load its analysis."""

    def load(content, **options):
        path = tmp_path / "mes données"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (analysis,) = load_all(path, registry=registry, **options)
        return analysis

    return load
