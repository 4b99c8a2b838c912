/*
 * The decoder's inner steps, private to this folder. They check no bounds: a caller puts
 * READ_AHEAD spare bytes after the code for each unit that it reads between two checks.
 */
#pragma once

#include "models/fpga/plane.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))

enum { READ_AHEAD = UNIT_CODE_BITS_MAX / 8 + 1 + sizeof(uint64_t) };
enum { DARK_UNIT_BITS = 4 }; /* 11 11 */

typedef struct {
    const uint8_t *code;
    size_t bit;
} Cursor;

/* The bits that come next, from the top down. At least 57 are real, and zeros follow. */
INLINE uint64_t peek(const Cursor *at)
{
    uint64_t word;
    memcpy(&word, at->code + at->bit / 8, sizeof word);
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word << at->bit % 8;
}

/* A byte count may take in the fill to a whole word (assumed), but no more. */
INLINE bool ends_at(const Cursor *at, size_t size)
{
    return at->bit <= size * 8 && at->bit + 32 > size * 8;
}

/* Passes some of the dark units that come next, up to `most`, and returns how many. */
INLINE size_t skip_dark(Cursor *at, size_t most)
{
    size_t count = (size_t)__builtin_clzll(~peek(at) | 1) / DARK_UNIT_BITS;
    count = MIN(count, most);
    at->bit += count * DARK_UNIT_BITS;
    return count;
}

/* Shifts 32 bits into `unit`, from blocks of one width. Blocks are too mixed to branch on. */
INLINE uint64_t read_half(Cursor *at, unsigned width, uint64_t unit)
{
    uint64_t bits = peek(at);
#pragma GCC unroll 4
    for (unsigned done = 0; done < 32; done += width) {
        uint64_t flat = -(bits >> 63);
        uint64_t body = bits << 1;
        uint64_t block = (flat & -(body >> 63)) | (~flat & body);
        uint64_t length = width + 1 - (flat & (width - 1));
        unit = unit << width | block >> (64 - width);
        bits <<= length;
        at->bit += length;
    }
    return unit;
}

INLINE uint64_t read_unit(Cursor *at)
{
    uint64_t bits = peek(at);
    at->bit += 2;
    switch (bits >> 62) {
    case 0:
        return read_half(at, 8, read_half(at, 8, 0));
    case 1:
        return read_half(at, 16, read_half(at, 16, 0));
    case 2:
        return read_half(at, 32, read_half(at, 32, 0));
    default:
        break;
    }
    if (bits >> 61 & 1) {
        at->bit += 2;
        return -(bits >> 60 & 1);
    }
    at->bit += 1 + 32;
    uint64_t low = peek(at) >> 32;
    at->bit += 32;
    return bits << 3 >> 32 << 32 | low;
}
