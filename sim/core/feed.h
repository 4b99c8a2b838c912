/*
 * The pictures that the world offers to a board's video input. The world pushes them; the board's
 * source takes one at the start of each frame, and repeats the last when no other is waiting.
 */
#pragma once

#include "sim/core/picture.h"

typedef struct {
    List waiting; /* of Picture */
    bool loop;    /* a picture that has been shown queues up again */
    Picture current;
    bool current_loops;
    uint64_t taken; /* rises whenever `current` changes */
    /* Optional, the world's: called when a frame starts and nothing waits. It may push. */
    void (*refill)(void *supplier);
    void *supplier;
} Feed;

/* Gives the board a video input, as `sim->video`. */
Feed *feed_add(Sim *sim);

/* Takes over the pixels, and leaves the picture empty. */
void feed_push(Feed *feed, Picture *picture);
/* Drops what waits and stops looping. The current picture stays until another is taken. */
void feed_flush(Feed *feed);
/* A frame starts. True if `current` changed; it is empty until something has been pushed. */
bool feed_advance(Feed *feed);
