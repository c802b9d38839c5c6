"""C sources for a device, and the runtime that runs them on an emulated Cortex-M4."""

from export.firmware.generator.bundle import write_firmware

__all__ = ["write_firmware"]
