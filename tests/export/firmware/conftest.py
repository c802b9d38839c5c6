import shutil

import pytest

from export.firmware.emulator import cores
from export.firmware.generator.ports import port_of
from export.tflite_file import TfliteFile
from zoo import registry

PORTED = [name for name in registry.names() if port_of(registry.get(name))]
WARNINGS = [
    *("-Wall", "-Wextra", "-Werror", "-pedantic"),
    *("-Wconversion", "-Wshadow", "-Wdouble-promotion", "-Wundef"),
]
SANITIZERS = [
    "-O1",
    "-fsanitize=address,undefined,float-cast-overflow,float-divide-by-zero,bounds-strict",
    "-fno-sanitize-recover=all",
]


@pytest.fixture(scope="session")
def shipped_path():
    return registry.locate("stream_cnn") / registry.TFLITE_FILE


@pytest.fixture(scope="session")
def shipped(shipped_path):
    return TfliteFile.read(shipped_path)


@pytest.fixture(scope="session", params=PORTED)
def ported(request):
    """Each shipped model whose whole detector exists in C."""
    return TfliteFile.read(registry.locate(request.param) / registry.TFLITE_FILE)


@pytest.fixture(scope="session")
def with_memory():
    return TfliteFile.read(registry.locate("stream_cnn_v2") / registry.TFLITE_FILE)


@pytest.fixture(scope="session")
def warnings_as_errors():
    if shutil.which("cc") is None:
        pytest.skip("needs a C compiler")
    return WARNINGS


@pytest.fixture(scope="session")
def sanitizers(warnings_as_errors):
    return [*warnings_as_errors, *SANITIZERS]


@pytest.fixture(scope="session")
def arm_tools():
    if missing := cores.ARM.missing_tools():
        pytest.skip(f"needs {', '.join(missing)}")
