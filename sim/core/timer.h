/*
 * The scheduler. Time jumps from one timer to the next. Timers due at the same instant fire in the
 * order they were created, so the order of events never depends on how a run is sliced. A timer
 * lives in its owner and has a name, by which it is saved.
 */
#pragma once

#include "sim/core/base.h"

typedef struct Timer {
    const char *name;
    Sim *sim;
    void (*fire)(void *self);
    void *self;
    size_t rank;  /* order of creation */
    Nanos due;    /* NEVER when stopped */
    Nanos period; /* 0 for a single shot */
    struct Timer *next;
} Timer;

void timer_init(Sim *sim, Timer *timer, const char *name, void (*fire)(void *self), void *self);

/* Each replaces whatever the timer was set to. A period counts from the scheduled time. */
void timer_start(Timer *timer, Nanos due, Nanos period);
void timer_after(Timer *timer, Nanos delay);
void timer_every(Timer *timer, Nanos period);
void timer_stop(Timer *timer);

static inline bool timer_running(const Timer *timer)
{
    return timer->due != NEVER;
}

Nanos sim_next_event(const Sim *sim); /* NEVER if nothing is scheduled */
/* Fires all that is due up to and at `time`. Only the world outside calls it, never a model. */
void sim_run_until(Sim *sim, Nanos time);
