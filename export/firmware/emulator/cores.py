"""The chips that QEMU stands in for."""

from __future__ import annotations

import shutil
from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    prefix: str
    """Of GCC and its tools."""
    libc: tuple[str, ...]
    emulator: str
    start_up: str
    """A file in board/."""
    packages: str
    """Debian's."""

    def missing_tools(self) -> list[str]:
        tools = (f"{self.prefix}gcc", f"{self.prefix}size", self.emulator)
        return [tool for tool in tools if shutil.which(tool) is None]


@dataclass(frozen=True)
class Core:
    title: str
    family: Family
    flags: tuple[str, ...]
    machine: tuple[str, ...]
    flash: int = 0
    ram: int = 0x2000_0000
    """Where each starts."""
    clock_mhz: int = 25


ARM = Family(
    "arm-none-eabi-",
    ("--specs=nano.specs",),
    "qemu-system-arm",
    "cortex_m.c",
    "gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm",
)
RISC_V = Family(
    "riscv64-unknown-elf-",
    ("--specs=picolibc.specs",),
    "qemu-system-riscv32",
    "risc_v.c",
    "gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf qemu-system-misc",
)


def _arm(cpu: str, fpu: str = "") -> tuple[str, ...]:
    floats = ("-mfloat-abi=hard", f"-mfpu={fpu}") if fpu else ("-mfloat-abi=soft",)
    return (f"-mcpu=cortex-{cpu}", "-mthumb", *floats)


def _risc_v(title: str, architecture: str, abi: str) -> Core:
    flags, machine = (f"-march={architecture}", f"-mabi={abi}"), ("virt", "-bios", "none")
    return Core(title, RISC_V, flags, machine, 0x8000_0000, 0x8040_0000)


CORES = {
    "m4f": Core("Cortex-M4F", ARM, _arm("m4", "fpv4-sp-d16"), ("mps2-an386",)),
    "m33": Core(
        "Cortex-M33", ARM, _arm("m33", "fpv5-sp-d16"), ("mps2-an505",), 0x1000_0000, 0x3800_0000, 20
    ),
    "m3": Core("Cortex-M3, no FPU", ARM, _arm("m3"), ("mps2-an385",)),
    # QEMU's only ARMv6-M board has too little memory, so this code runs on the M3.
    "m0plus": Core("Cortex-M0+, no FPU", ARM, _arm("m0plus"), ("mps2-an385",)),
    "rv32f": _risc_v("RV32IMAFC", "rv32imafc", "ilp32f"),
    "rv32": _risc_v("RV32IMAC, no FPU", "rv32imac", "ilp32"),
}
M4F = CORES["m4f"]
