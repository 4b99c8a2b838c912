#include "models/fpga/plane.h"

#include "models/fpga/unit.h"

#include <stdlib.h>

const Grid dlp3021_grid = {608, 684};
const Grid dlp2021_grid = {416, 468};

typedef struct {
    uint8_t *next;
    uint64_t pending;
    unsigned count;
} Writer;

/* At most 32 bits. */
static void put(Writer *out, uint64_t bits, unsigned count)
{
    out->pending = out->pending << count | bits;
    for (out->count += count; out->count >= 8; out->count -= 8)
        *out->next++ = (uint8_t)(out->pending >> (out->count - 8));
}

static uint64_t block_of(uint64_t unit, unsigned first, unsigned width)
{
    return unit << first >> (UNIT_BITS - width);
}

static bool is_flat(uint64_t block, unsigned width)
{
    return block == 0 || block == UINT64_MAX >> (UNIT_BITS - width);
}

static unsigned code_bits(uint64_t unit, unsigned width)
{
    unsigned bits = 0;
    for (unsigned first = 0; first < UNIT_BITS; first += width)
        bits += is_flat(block_of(unit, first, width), width) ? 2 : 1 + width;
    return bits;
}

static unsigned best_selector(uint64_t unit)
{
    unsigned best = 3;
    unsigned least = code_bits(unit, UNIT_BITS);
    for (unsigned selector = 3; selector-- > 0 && least > 2;) {
        unsigned bits = code_bits(unit, 8U << selector);
        if (bits < least) {
            least = bits;
            best = selector;
        }
    }
    return best;
}

static void put_unit(Writer *out, uint64_t unit)
{
    unsigned selector = best_selector(unit);
    unsigned width = 8U << selector;
    put(out, selector, 2);
    for (unsigned first = 0; first < UNIT_BITS; first += width) {
        uint64_t block = block_of(unit, first, width);
        if (is_flat(block, width)) {
            put(out, 2 | (block & 1), 2);
        } else {
            put(out, block >> width / 2, 1 + width / 2);
            put(out, block & ((UINT64_C(1) << width / 2) - 1), width / 2);
        }
    }
}

void plane_encode(const uint64_t *units, size_t count, Text *code)
{
    uint8_t *start = (uint8_t *)text_reserve(code, count * UNIT_CODE_BITS_MAX / 8 + 1);
    Writer out = {.next = start};
    for (size_t i = 0; i < count; i++)
        put_unit(&out, units[i]);
    put(&out, 0, (8 - out.count) % 8);
    text_grow(code, (size_t)(out.next - start));
}

bool plane_decode(const uint8_t *code, size_t size, uint64_t *units, size_t count)
{
    uint8_t *padded = memcpy(allocate(size + READ_AHEAD), code, size);
    Cursor at = {.code = padded};
    size_t done = 0;
    while (done < count && at.bit < size * 8)
        units[done++] = read_unit(&at);
    free(padded);
    return done == count && ends_at(&at, size);
}
