/* The build defines flash_start and ram_start. */
MEMORY
{
    FLASH (rx) : ORIGIN = flash_start, LENGTH = 2M
    RAM (rw) : ORIGIN = ram_start, LENGTH = 2M
}

ENTRY(reset)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.srodata*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data : ALIGN(4) { data_start = .; *(.data*) *(.sdata*) data_end = .; } > RAM AT > FLASH
    data_load = LOADADDR(.data);
    .bss (NOLOAD) : ALIGN(4) { bss_start = .; *(.sbss*) *(.bss*) *(COMMON) bss_end = .; } > RAM

    stack_top = ORIGIN(RAM) + LENGTH(RAM);
    stack_bottom = stack_top - 64K;
}
