#include "models/fpga/compose.h"

#include "models/fpga/registers.h"

#include <stdlib.h>
#include <string.h>

Planes planes_new(Grid grid)
{
    size_t size = sizeof(uint64_t) * FRAME_PLANES * plane_units(grid);
    return (Planes){grid, memset(reallocate(NULL, size), 0xFF, size)};
}

void planes_free(Planes *planes)
{
    free(planes->units);
    planes->units = NULL;
}

void planes_light(Planes *planes, uint32_t x, uint32_t y, uint32_t mask)
{
    uint64_t *unit = planes->units + x * line_units(planes->grid) + y / UNIT_BITS;
    uint64_t others = ~(UINT64_C(1) << (UNIT_BITS - 1 - y % UNIT_BITS));
    for (size_t stride = plane_units(planes->grid); mask; mask &= mask - 1)
        unit[(size_t)__builtin_ctz(mask) * stride] &= others;
}

/* 0 to 255 in a fixed pattern, which unlike error diffusion holds still in a video. */
static unsigned dither_threshold(uint32_t x, uint32_t y)
{
    /* Bayer's matrix, laid along the diagonals, where a diamond array's nearest neighbours are. */
    uint32_t down = x + (y + 1) / 2;
    uint32_t up = x - y / 2;
    unsigned rank = 0;
    for (unsigned bit = 0; bit < 3; bit++)
        rank = rank << 2 | ((down ^ up) >> bit & 1) << 1 | (up >> bit & 1);
    return 4 * rank + 2;
}

/* For each level, the planes that make the nearest on either side, and how far up it lies. */
typedef struct {
    uint32_t below[256], above[256];
    uint8_t part[256];
} Ladder;

/* It keeps the mean of the levels, not of the light, since that is what a scaled view shows. */
static void climb(Ladder *ladder, const Shading *shading, unsigned group)
{
    uint32_t masks[LIGHT_FULL + 1] = {0};
    unsigned first_plane = group * GROUP_PLANES;
    unsigned count = MIN(FRAME_PLANES - first_plane, GROUP_PLANES);
    for (uint32_t choice = 1; choice < BIT(count); choice++) {
        unsigned light = 0;
        for (unsigned i = 0; i < count; i++)
            light += choice & BIT(i) ? shading->value[first_plane + i] : 0;
        masks[light] = choice << first_plane;
    }
    const uint8_t *levels = shading->levels[group];
    for (unsigned level = 0, low = 0, high = 0; level < 256; level++) {
        while (low < LIGHT_FULL && (!masks[high] || levels[high] <= level)) {
            low = masks[high] ? high : low;
            high = MIN(high + 1, LIGHT_FULL);
        }
        ladder->below[level] = masks[low];
        ladder->above[level] = masks[high];
        unsigned gap = (unsigned)MAX(levels[high] - levels[low], 1);
        ladder->part[level] = (uint8_t)((256 * (level - levels[low]) + gap - 1) / gap);
    }
}

Planes planes_of_picture(const Picture *mirrors, bool dither)
{
    Shading shading = usual_shading();
    Ladder ladders[PLANE_GROUPS];
    for (unsigned group = 0; group < PLANE_GROUPS; group++)
        climb(&ladders[group], &shading, group);
    Planes planes = planes_new((Grid){mirrors->width, mirrors->height});
    for (uint32_t x = 0; x < mirrors->width; x++) {
        for (uint32_t y = 0; y < mirrors->height; y++) {
            const uint8_t *rgb = picture_at(mirrors, x, y);
            unsigned threshold = dither ? dither_threshold(x, y) : 128;
            uint32_t mask = 0;
            for (unsigned group = 0; group < PLANE_GROUPS; group++) {
                const Ladder *ladder = &ladders[group];
                uint8_t value = rgb[group];
                mask |= (ladder->part[value] > threshold ? ladder->above : ladder->below)[value];
            }
            planes_light(&planes, x, y, mask);
        }
    }
    return planes;
}

void compose_plane(const Planes *planes, unsigned plane, Text *out)
{
    size_t start = out->size;
    size_t count = plane_units(planes->grid);
    text_append(out, (uint8_t[4]){0}, 4);
    plane_encode(planes->units + plane * count, count, out);
    size_t size = out->size - start - 4;
    store_le((uint8_t *)out->data + start, 4, size);
    text_append(out, "\xFF\xFF\xFF", -size % 4);
}

void compose_frame(const Planes *planes, uint32_t base, Text *out)
{
    size_t table = out->size;
    text_append(out, (uint8_t[4 * FRAME_PLANES]){0}, 4 * FRAME_PLANES);
    for (unsigned plane = 0; plane < FRAME_PLANES; plane++) {
        store_le((uint8_t *)out->data + table + 4 * plane, 4, base + out->size);
        compose_plane(planes, plane, out);
    }
}

uint32_t usual_defaults(bool sensor, uint16_t rate, const Entry *play,
                        RegisterWrite writes[USUAL_DEFAULTS_MAX])
{
    uint32_t count = 0;
    writes[count++] = (RegisterWrite){FPGA_INTERRUPT_ENABLE, INIT_DONE_IRQ};
    if (sensor)
        writes[count++] = (RegisterWrite){TMP_CTRL, 0x00014C03};
    writes[count++] = (RegisterWrite){PWM_CONTROL, 0x7FFFFFFF};
    writes[count++] = (RegisterWrite){FMT_FLIP, SHORT_FLIP};
    writes[count++] = (RegisterWrite){VCM_FRAME_RATE, (uint32_t)FPGA_CLOCK_HZ / rate};
    if (play) {
        writes[count++] = (RegisterWrite){VCM_START_ADDR1, play->address};
        writes[count++] = (RegisterWrite){VCM_CONFIG1, 1U << LOOP_COUNT_SHIFT | play->frames};
        writes[count++] = (RegisterWrite){VCM_CONTROL, VCM_LOOP_CONFIGS | VCM_PLAY};
    }
    return count;
}

/* The duties are those of the real image. There is no sequence for an address to point at. */
void usual_sequences(uint16_t rate, Sequence sequences[2])
{
    sequences[0] = (Sequence){0, {34, 40, 25}, rate};
    sequences[1] = (Sequence){0, {24, 62, 12}, rate};
}
