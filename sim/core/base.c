#include "sim/core/base.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *basis_name(Basis basis)
{
    static const char *const names[] = {"simulator", "documented", "observed", "assumed"};
    return names[basis];
}

static void *or_die(void *block)
{
    if (!block) {
        fputs("dlpsim: out of memory\n", stderr);
        abort();
    }
    return block;
}

void *allocate(size_t size)
{
    return or_die(calloc(1, size ? size : 1));
}

void *reallocate(void *block, size_t size)
{
    return or_die(realloc(block, size ? size : 1));
}

void *duplicate(const void *block, size_t size)
{
    void *copy = reallocate(NULL, size);
    return size ? memcpy(copy, block, size) : copy;
}

void list_add(List *list, void *item)
{
    if (list->count == list->capacity) {
        list->capacity = list->capacity ? list->capacity * 2 : 16;
        list->items = reallocate(list->items, list->capacity * sizeof(void *));
    }
    list->items[list->count++] = item;
}

void list_remove(List *list, const void *item)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i] != item)
            list->items[kept++] = list->items[i];
    }
    list->count = kept;
}

void list_free(List *list)
{
    free(list->items);
    *list = (List){0};
}

uint64_t load_le(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    while (size-- > 0)
        value = value << 8 | bytes[size];
    return value;
}

void store_le(uint8_t *bytes, size_t size, uint64_t value)
{
    for (size_t i = 0; i < size; i++, value >>= 8)
        bytes[i] = (uint8_t)value;
}
