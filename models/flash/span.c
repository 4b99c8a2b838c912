#include "models/flash/span.h"

#include <string.h>

enum { CHUNK = 4096 };

static void read_memory(const void *memory, uint32_t address, uint8_t *out, size_t size)
{
    memory_read(memory, address, out, size);
}

static void read_bytes(const void *bytes, uint32_t address, uint8_t *out, size_t size)
{
    memcpy(out, (const uint8_t *)bytes + address, size);
}

Span span_of_memory(const Memory *memory)
{
    return (Span){read_memory, memory, 0, (uint32_t)MIN(memory->size, UINT32_MAX)};
}

Span span_of_bytes(const void *bytes, size_t size)
{
    return (Span){read_bytes, bytes, 0, (uint32_t)MIN(size, UINT32_MAX)};
}

Span span_part(Span span, uint64_t offset, uint64_t size)
{
    offset = MIN(offset, span.size);
    span.address += (uint32_t)offset;
    span.size = (uint32_t)MIN(size, span.size - offset);
    return span;
}

bool span_read(Span span, uint64_t offset, void *out, size_t size)
{
    if (offset > span.size || size > span.size - offset) {
        memset(out, 0, size);
        return false;
    }
    if (size > 0)
        span.read(span.source, span.address + (uint32_t)offset, out, size);
    return true;
}

void span_copy(Span span, Memory *to, uint64_t address)
{
    uint8_t chunk[CHUNK];
    for (size_t done = 0, part; done < span.size; done += part) {
        part = MIN(span.size - done, sizeof chunk);
        span_read(span, done, chunk, part);
        memory_write(to, address + done, chunk, part);
    }
}

/* A CRC is linear, so a byte's entry is the sum of those of its bits. */
/* clang-format off */
#define TERM(n, bit, entry) ((n) >> (bit) & 1 ? (entry) : 0U)
#define CRC1(n)                                                                                   \
    (TERM(n, 0, 0x77073096U) ^ TERM(n, 1, 0xEE0E612CU) ^ TERM(n, 2, 0x076DC419U) ^                \
     TERM(n, 3, 0x0EDB8832U) ^ TERM(n, 4, 0x1DB71064U) ^ TERM(n, 5, 0x3B6E20C8U) ^                \
     TERM(n, 6, 0x76DC4190U) ^ TERM(n, 7, 0xEDB88320U))
#define CRC4(n) CRC1(n), CRC1((n) + 1), CRC1((n) + 2), CRC1((n) + 3)
#define CRC16(n) CRC4(n), CRC4((n) + 4), CRC4((n) + 8), CRC4((n) + 12)
#define CRC64(n) CRC16(n), CRC16((n) + 16), CRC16((n) + 32), CRC16((n) + 48)
/* clang-format on */

uint32_t crc32_add(uint32_t crc, const void *bytes, size_t size)
{
    static const uint32_t table[256] = {CRC64(0), CRC64(64), CRC64(128), CRC64(192)};
    crc = ~crc;
    for (size_t i = 0; i < size; i++)
        crc = crc >> 8 ^ table[(crc ^ ((const uint8_t *)bytes)[i]) & 0xFF];
    return ~crc;
}

uint32_t span_crc32(Span span)
{
    uint8_t chunk[CHUNK];
    uint32_t crc = 0;
    for (size_t done = 0, part; done < span.size; done += part) {
        part = MIN(span.size - done, sizeof chunk);
        span_read(span, done, chunk, part);
        crc = crc32_add(crc, chunk, part);
    }
    return crc;
}
