/*
 * A serial NOR flash with the usual JEDEC commands and three-byte addresses. Its bytes are the
 * memory "flash", its times are the settings `flash.*` and its faults are `flash-*`.
 *
 * Programming only clears bits, and raises the notice `program-without-erase` where that loses
 * data. An erase or a program changes the memory when it ends. If the power goes first, each bit
 * has changed or not by a moment of its own, which depends only on its address.
 *
 * It stands for no particular part. Not modelled: dual and quad lines (set `flash-spi.hz` for their
 * speed), protection, suspend, wear, and the pre-programming that real erases begin with.
 */
#pragma once

#include "sim/core/sim.h"

enum { NOR_PAGE = 256, NOR_SECTOR = 4096, NOR_BLOCK = 65536, NOR_SIZE_MAX = 16 << 20 };

enum {
    NOR_PAGE_PROGRAM = 0x02,
    NOR_READ = 0x03,
    NOR_WRITE_DISABLE = 0x04,
    NOR_READ_STATUS = 0x05,
    NOR_WRITE_ENABLE = 0x06,
    NOR_FAST_READ = 0x0B,
    NOR_SECTOR_ERASE = 0x20,
    NOR_CLEAR_FLAGS = 0x50,
    NOR_READ_FLAGS = 0x70,
    NOR_READ_ID = 0x9F,
    NOR_CHIP_ERASE = 0xC7,
    NOR_BLOCK_ERASE = 0xD8,
};

enum { NOR_STATUS_BUSY = BIT(0), NOR_STATUS_WRITE_ENABLED = BIT(1) };
enum { NOR_FLAG_PROGRAM_FAILED = BIT(4), NOR_FLAG_ERASE_FAILED = BIT(5), NOR_FLAG_READY = BIT(7) };

/* The inner bus `flash-spi`, for the board to hand to the part and to its controller. */
Bus *nor_bus_add(Sim *sim, uint32_t hz);

/*
 * `size` is a power of two from NOR_BLOCK to NOR_SIZE_MAX. Adds the command set "flash". Returns
 * the memory.
 */
Memory *nor_new(Sim *sim, Bus *bus, Wire *power, size_t size);
