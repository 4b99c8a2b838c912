/*
 * A large array of bytes, such as a flash. It starts erased, at FFh, and costs memory only for the
 * pages that are written. Reads past the end give FFh and writes there are dropped, so no address
 * taken from an image can reach outside it.
 */
#pragma once

#include "sim/core/error.h"

enum { MEMORY_PAGE = 4096 };

typedef struct {
    const uint8_t *bytes; /* NULL while erased */
    uint8_t *owned;       /* the same, unless they are borrowed */
} MemoryPage;

typedef struct {
    const char *name;
    size_t size;
    MemoryPage *pages;
    size_t extent;     /* that `pages` covers; all beyond is erased */
    uint64_t revision; /* rises with every change, for caches */
} Memory;

/* `size` is a multiple of MEMORY_PAGE. The first pair is for a memory that is on no board. */
void memory_init(Memory *memory, const char *name, size_t size);
void memory_release(Memory *memory);
Memory *memory_add(Sim *sim, const char *name, size_t size);
Memory *memory_find(const Sim *sim, const char *name, Error *error);

void memory_read(const Memory *memory, uint64_t address, void *out, size_t size);
void memory_write(Memory *memory, uint64_t address, const void *bytes, size_t size);
void memory_erase(Memory *memory, uint64_t address, size_t size);
/* Like a write, but without a copy: `bytes` must outlive the memory, and are never changed. */
void memory_borrow(Memory *memory, uint64_t address, const uint8_t *bytes, size_t size);
/* The address after the last byte that is not erased. */
size_t memory_used(const Memory *memory);

static inline uint8_t memory_byte(const Memory *memory, uint64_t address)
{
    const uint8_t *page =
        address < memory->extent ? memory->pages[address / MEMORY_PAGE].bytes : NULL;
    return page ? page[address % MEMORY_PAGE] : 0xFF;
}
