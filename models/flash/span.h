/*
 * A window on stored bytes, wherever they are: in a flash across its bus (nor_span), in a memory,
 * or in a buffer. Everything that parses flash content reads through one, so no size or address
 * found there can lead outside it. All zeros is the empty span.
 */
#pragma once

#include "sim/core/memory.h"

typedef struct {
    void (*read)(const void *source, uint32_t address, uint8_t *out, size_t size);
    const void *source;
    uint32_t address, size;
} Span;

Span span_of_memory(const Memory *memory);
Span span_of_bytes(const void *bytes, size_t size);
/* As much of the range as lies inside `span`. */
Span span_part(Span span, uint64_t offset, uint64_t size);

/* False, with `out` all zeros, unless the whole range lies inside. */
bool span_read(Span span, uint64_t offset, void *out, size_t size);
void span_copy(Span span, Memory *to, uint64_t address);

/* The CRC-32 of zlib and Ethernet. Start with a `crc` of 0. */
uint32_t crc32_add(uint32_t crc, const void *bytes, size_t size);
uint32_t span_crc32(Span span);
