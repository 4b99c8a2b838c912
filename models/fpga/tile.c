#include "models/fpga/tile.h"

#include "models/fpga/unit.h"

Palette palette_of(const Shading *shading)
{
    Palette palette = {.shading = shading};
    for (unsigned plane = 0; plane < FRAME_PLANES; plane++) {
        for (unsigned choice = 0; choice < 16; choice++) {
            if (choice & BIT(plane % 4))
                palette.sums[plane / 4][choice] += shading->value[plane];
        }
    }
    for (unsigned channel = 0; channel < 3; channel++) {
        const uint8_t *levels = shading->levels[channel];
        for (unsigned light = 0; light <= LIGHT_FULL; light++)
            palette.steps[channel][light] = levels[light] ^ (light < 16 ? 0 : levels[light - 16]);
    }
    return palette;
}

/* Eight columns at a time, each in one byte of a word. No sum carries into its neighbour. */
static void paint_portable(const Tile *tile, const Palette *palette, uint8_t *rgb, ptrdiff_t stride,
                           unsigned rows)
{
    const Shading *shading = palette->shading;
    for (unsigned x = 0; x < TILE_COLUMNS; x += 8) {
        uint64_t sums[3][TILE_ROWS] = {0};
        uint64_t lit = 0;
        for (unsigned plane = 0; plane < FRAME_PLANES; plane++) {
            uint64_t bits;
            memcpy(&bits, &tile->bits[plane][x], sizeof bits);
            lit |= bits;
            uint64_t *sum = sums[shading->channel[plane / GROUP_PLANES]];
            for (unsigned y = 0; bits && y < TILE_ROWS; y++)
                sum[y] += (bits >> (7 - y) & 0x0101010101010101) * shading->value[plane];
        }
        for (unsigned y = 0; lit && y < rows; y++) {
            uint8_t *out = rgb + (ptrdiff_t)y * stride + 3 * x;
            for (unsigned i = 0; i < 8; i++) {
                for (unsigned channel = 0; channel < 3; channel++)
                    *out++ = shading->levels[channel][((const uint8_t *)&sums[channel][y])[i]];
            }
        }
    }
}

#if defined(__x86_64__)
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

/* Exchanges the bits of `low` that lie `shift` above `mask` with those of `high` under it. */
AVX2 INLINE void exchange(__m256i *low, __m256i *high, int shift, char mask)
{
    __m256i differ = (_mm256_srli_epi16(*low, shift) ^ *high) & _mm256_set1_epi8(mask);
    *high ^= differ;
    *low ^= _mm256_slli_epi16(differ, shift);
}

/* Turns four planes so that each nibble is one pixel, then looks up what it adds to its row. */
AVX2 INLINE void add_quad(const Tile *tile, const Palette *palette, unsigned quad,
                          __m256i rows[TILE_ROWS])
{
    const __m256i *planes = (const __m256i *)tile->bits[4 * quad];
    __m256i bits[4] = {planes[0], planes[1], planes[2], planes[3]};
    exchange(&bits[0], &bits[1], 1, 0x55);
    exchange(&bits[2], &bits[3], 1, 0x55);
    exchange(&bits[0], &bits[2], 2, 0x33);
    exchange(&bits[1], &bits[3], 2, 0x33);
    __m256i sums = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)palette->sums[quad]));
    __m256i nibble = _mm256_set1_epi8(0x0F);
#pragma GCC unroll 4
    for (unsigned bit = 0; bit < 4; bit++) {
        __m256i upper = _mm256_shuffle_epi8(sums, _mm256_srli_epi16(bits[bit], 4) & nibble);
        __m256i lower = _mm256_shuffle_epi8(sums, bits[bit] & nibble);
        rows[3 - bit] = _mm256_add_epi8(rows[3 - bit], upper);
        rows[7 - bit] = _mm256_add_epi8(rows[7 - bit], lower);
    }
}

/* A shuffle gives 0 for a negative index, so the rows up to a light's own add up to its level. */
AVX2 INLINE __m256i look_up(const uint8_t *steps, __m256i light)
{
    __m256i level = _mm256_setzero_si256();
#pragma GCC unroll 8
    for (unsigned row = 0; row < LIGHT_FULL; row += 16) {
        __m256i step = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)(steps + row)));
        level ^= _mm256_shuffle_epi8(step, light);
        light = _mm256_sub_epi8(light, _mm256_set1_epi8(16));
    }
    return level;
}

/*
 * Byte i of the 48 that 16 pixels make belongs to channel i % 3 and goes to place i % 16 of its
 * vector. A channel never needs a place twice, so one shuffle of each serves all three vectors.
 */
AVX2 INLINE void store_row(uint8_t *rgb, __m256i red, __m256i green, __m256i blue)
{
#define BOTH_LANES(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)
    red =
        _mm256_shuffle_epi8(red, BOTH_LANES(0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15, 10, 5));
    green = _mm256_shuffle_epi8(green,
                                BOTH_LANES(5, 0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15, 10));
    blue =
        _mm256_shuffle_epi8(blue, BOTH_LANES(10, 5, 0, 11, 6, 1, 12, 7, 2, 13, 8, 3, 14, 9, 4, 15));
    __m256i second = BOTH_LANES(0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0);
    __m256i third = BOTH_LANES(0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0, 0, -1, 0);
#undef BOTH_LANES
    __m256i a = _mm256_blendv_epi8(_mm256_blendv_epi8(red, green, second), blue, third);
    __m256i b = _mm256_blendv_epi8(_mm256_blendv_epi8(green, blue, second), red, third);
    __m256i c = _mm256_blendv_epi8(_mm256_blendv_epi8(blue, red, second), green, third);
    _mm256_storeu_si256((void *)rgb, _mm256_permute2x128_si256(a, b, 0x20));
    _mm256_storeu_si256((void *)(rgb + 32), _mm256_permute2x128_si256(c, a, 0x30));
    _mm256_storeu_si256((void *)(rgb + 64), _mm256_permute2x128_si256(b, c, 0x31));
}

AVX2 static void paint_avx2(const Tile *tile, const Palette *palette, uint8_t *rgb,
                            ptrdiff_t stride, unsigned rows)
{
    __m256i lit = _mm256_setzero_si256();
    for (unsigned plane = 0; plane < FRAME_PLANES; plane++)
        lit |= _mm256_load_si256((const void *)tile->bits[plane]);
    if (_mm256_testz_si256(lit, lit))
        return;
    __m256i sums[3][TILE_ROWS];
#pragma GCC unroll 3
    for (unsigned group = 0; group < PLANE_GROUPS; group++) {
        __m256i sum[TILE_ROWS] = {0};
        add_quad(tile, palette, 2 * group, sum);
        if (2 * group + 1 < PLANE_QUADS)
            add_quad(tile, palette, 2 * group + 1, sum);
        unsigned channel = palette->shading->channel[group];
        for (unsigned y = 0; y < TILE_ROWS; y++)
            sums[channel][y] = look_up(palette->steps[channel], sum[y]);
    }
    for (unsigned y = 0; y < rows; y++)
        store_row(rgb + (ptrdiff_t)y * stride, sums[0][y], sums[1][y], sums[2][y]);
}
#endif

TilePainter *tile_painter(DrawPath path)
{
#if defined(__x86_64__)
    if (path == PATH_BEST && __builtin_cpu_supports("avx2"))
        return paint_avx2;
#endif
    (void)path;
    return paint_portable;
}

const char *draw_path_name(DrawPath path)
{
    return tile_painter(path) == paint_portable ? "portable" : "avx2";
}
