/* What every file needs: simulated time, provenance, allocation and a list of pointers. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(value, low, high) MIN(MAX(value, low), high)
#define BIT(n) (1U << (n))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

typedef struct Sim Sim;

/* Simulated time, and spans of it. */
typedef uint64_t Nanos;
#define NEVER UINT64_MAX
#define US(n) (UINT64_C(1000) * (n))
#define MS(n) (UINT64_C(1000000) * (n))
#define SECONDS(n) (UINT64_C(1000000000) * (n))
/* The longest span that input may name. A double holds it to the nanosecond. */
#define DURATION_MAX SECONDS(3600000)

/* Where a hardware fact comes from. BASIS_NONE marks what is the simulator's own. */
typedef enum { BASIS_NONE, BASIS_DOCUMENTED, BASIS_OBSERVED, BASIS_ASSUMED } Basis;

typedef struct {
    Basis basis;
    const char *source; /* TI's literature number, the traffic seen, or why we assume it */
} Provenance;

/* clang-format off */
#define DOCUMENTED(source) {BASIS_DOCUMENTED, source}
#define OBSERVED(source) {BASIS_OBSERVED, source}
#define ASSUMED(reason) {BASIS_ASSUMED, reason}
/* clang-format on */

/* "documented", "observed", "assumed", or "simulator". */
const char *basis_name(Basis basis);

/* These never return NULL: input is bounded, so running out of memory ends the process. */
void *allocate(size_t size) __attribute__((returns_nonnull)); /* zeroed */
void *reallocate(void *block, size_t size) __attribute__((returns_nonnull));
void *duplicate(const void *block, size_t size) __attribute__((returns_nonnull));

/* Pointers in the order they were added. All zeros is the empty list. */
typedef struct {
    void **items;
    size_t count;
    size_t capacity;
} List;

void list_add(List *list, void *item);
void list_remove(List *list, const void *item);
void list_free(List *list); /* not the items */

/* Little-endian integers of one to eight bytes. */
uint64_t load_le(const uint8_t *bytes, size_t size);
void store_le(uint8_t *bytes, size_t size, uint64_t value);
