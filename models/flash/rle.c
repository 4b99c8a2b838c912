#include "models/flash/rle.h"

#include <string.h>

enum { LITERAL, REPEAT, ABOVE, KINDS = 4 };
enum { HEADER = 4, PIXEL = 3 };

/* How many of `count` pixels equal those `distance` bytes before them. */
static size_t matching(const uint8_t *at, size_t distance, size_t count)
{
    enum { STRIDE = 96, WORD = 8 };
    size_t size = count * PIXEL;
    size_t same = 0;
    const uint8_t *before = at - distance;
    while (same + WORD <= size && memcmp(at + same, before + same, WORD) == 0) {
        same += WORD;
        while (same + STRIDE <= size && memcmp(at + same, before + same, STRIDE) == 0)
            same += STRIDE;
    }
    while (same < size && at[same] == before[same])
        same++;
    return same / PIXEL;
}

static void put_packet(Text *out, unsigned kind, size_t count, const uint8_t *pixels, size_t stored)
{
    if (count == 0)
        return;
    uint8_t *packet = (uint8_t *)text_reserve(out, 5 + stored * PIXEL);
    size_t size = 0;
    size_t number = count * KINDS + kind;
    for (; number > 0x7F; number >>= 7)
        packet[size++] = (uint8_t)(number | 0x80);
    packet[size++] = (uint8_t)number;
    memcpy(packet + size, pixels, stored * PIXEL);
    text_grow(out, size + stored * PIXEL);
}

void rle_begin(uint32_t width, uint32_t height, Text *out)
{
    uint8_t header[HEADER];
    store_le(header, 2, width);
    store_le(header + 2, 2, height);
    text_append(out, header, sizeof header);
}

void rle_add_rows(const Picture *picture, Text *out)
{
    size_t width = picture->width;
    size_t total = width * picture->height;
    size_t literals = 0;
    for (size_t done = 0; done < total;) {
        const uint8_t *at = picture->rgb + done * PIXEL;
        size_t above = done >= width ? matching(at, width * PIXEL, total - done) : 0;
        size_t repeat = 1 + matching(at + PIXEL, PIXEL, total - done - 1);
        if (above == 0 && repeat == 1) {
            literals++;
            done++;
            continue;
        }
        put_packet(out, LITERAL, literals, at - literals * PIXEL, literals);
        put_packet(out, above >= repeat ? ABOVE : REPEAT, MAX(above, repeat), at, above < repeat);
        literals = 0;
        done += MAX(above, repeat);
    }
    put_packet(out, LITERAL, literals, picture->rgb + (total - literals) * PIXEL, literals);
}

void rle_encode(const Picture *picture, Text *out)
{
    rle_begin(picture->width, picture->height, out);
    rle_add_rows(picture, out);
}

bool rle_size(Span coded, uint32_t *width, uint32_t *height)
{
    uint8_t header[HEADER];
    span_read(coded, 0, header, sizeof header);
    *width = (uint32_t)load_le(header, 2);
    *height = (uint32_t)load_le(header + 2, 2);
    if (MIN(*width, *height) == 0 || MAX(*width, *height) > RLE_SIDE_MAX)
        *width = *height = 0;
    return *width > 0;
}

/* Reads ahead, since each read of a span may be a transfer on a bus. */
typedef struct {
    Span rest;
    size_t at, size;
    uint8_t bytes[4096];
} Input;

/* With a NULL `out` the bytes are skipped. */
static bool take(Input *input, uint8_t *out, size_t size)
{
    for (size_t done = 0, part; done < size; done += part) {
        if (input->at == input->size) {
            input->at = 0;
            input->size = MIN(input->rest.size, sizeof input->bytes);
            span_read(input->rest, 0, input->bytes, input->size);
            input->rest = span_part(input->rest, input->size, UINT32_MAX);
        }
        part = MIN(size - done, input->size - input->at);
        if (part == 0)
            return false;
        if (out)
            memcpy(out + done, input->bytes + input->at, part);
        input->at += part;
    }
    return true;
}

/* 0, which no packet starts with, if it is damaged. */
static size_t take_number(Input *input)
{
    size_t number = 0;
    uint8_t byte = 0;
    for (unsigned shift = 0; shift < 28 && take(input, &byte, 1); shift += 7) {
        number |= (size_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return number;
    }
    return 0;
}

/* Makes each byte equal the one `distance` before it. */
static void copy_forward(uint8_t *at, size_t distance, size_t size)
{
    for (size_t done = 0, part; done < size; done += part) {
        part = MIN(size - done, distance + done);
        memcpy(at + done, at - distance, part);
    }
}

bool rle_decode(Span coded, Picture *picture)
{
    uint32_t width;
    uint32_t height;
    bool good = rle_size(coded, &width, &height);
    if (picture)
        picture_resize(picture, MAX(width, 1), MAX(height, 1));
    Input input = {.rest = span_part(coded, HEADER, UINT32_MAX)};
    size_t total = (size_t)width * height;
    size_t done = 0;
    while (good && done < total) {
        size_t number = take_number(&input);
        size_t count = number / KINDS;
        size_t kind = number % KINDS;
        size_t stored = kind == LITERAL ? count : kind == REPEAT;
        uint8_t *at = picture ? picture->rgb + done * PIXEL : NULL;
        good = count > 0 && count <= total - done &&
               (kind < ABOVE || (kind == ABOVE && done >= width)) &&
               take(&input, at, stored * PIXEL);
        if (good && at)
            copy_forward(at + stored * PIXEL, kind == ABOVE ? width * PIXEL : PIXEL,
                         (count - stored) * PIXEL);
        done += good ? count : 0;
    }
    if (picture)
        memset(picture->rgb + done * PIXEL, 0, picture_bytes(picture) - done * PIXEL);
    return good;
}
