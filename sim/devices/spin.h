/*
 * In virtual time, reading a clock or a pin is free, so that a stray read does not shift the trace.
 * But a loop that does nothing else must still get somewhere: after a hundred such reads in a row,
 * each takes a microsecond more than the last, up to a millisecond.
 */
#pragma once

#include "sim/core/base.h"

typedef struct {
    Nanos time; /* after the last read */
    uint64_t reads;
} Spin;

/* How long a read takes that begins at `now`. */
static inline Nanos spin_cost(Spin *spin, Nanos now)
{
    enum { FREE_READS = 100 };
    spin->reads = now == spin->time ? spin->reads + 1 : 1;
    Nanos cost = MIN(US(spin->reads - MIN(spin->reads, FREE_READS)), MS(1));
    spin->time = now + cost;
    return cost;
}
