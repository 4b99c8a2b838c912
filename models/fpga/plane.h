/*
 * The run-length code of one bit plane, as the ground projection FPGA finds it in flash. TI does
 * not publish it: it is observed in a real DLP3021-Q1 image, and gives the sizes that DLPA086 and
 * DLPU100A state.
 *
 * A plane has one line for each column of mirrors, from the left. A line is a whole number of
 * 64-bit units, with the top mirror in the highest bit of the first. A 1 is dark, and so is the
 * fill at the end of a line. A unit is coded as two bits that cut it into blocks of 8, 16, 32 or 64
 * bits, then for each block 11 (all ones), 10 (all zeros), or 0 and the block itself.
 */
#pragma once

#include "sim/core/text.h"

enum { UNIT_BITS = 64, UNIT_CODE_BITS_MAX = 2 + 8 * 9, LINE_UNITS_MAX = 11 };

typedef struct {
    uint32_t columns; /* a multiple of 32 */
    uint32_t rows;    /* at most LINE_UNITS_MAX units */
} Grid;

extern const Grid dlp3021_grid, dlp2021_grid;

static inline uint32_t line_units(Grid grid)
{
    return (grid.rows + UNIT_BITS - 1) / UNIT_BITS;
}

static inline uint32_t plane_units(Grid grid)
{
    return grid.columns * line_units(grid);
}

/* Appends the shortest code; of equally short ones, that with the largest blocks. */
void plane_encode(const uint64_t *units, size_t count, Text *code);
/* False unless the code holds that many units and ends with them. */
bool plane_decode(const uint8_t *code, size_t size, uint64_t *units, size_t count);
