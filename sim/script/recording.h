/*
 * A recording holds a board as it was at the start, and then every input with its board time. So
 * it replays exactly, however the inputs were timed by the wall clock and whoever sent them.
 *
 * It is JSON lines, each perhaps followed by an attachment, as on the socket:
 *
 *     {"dlpsim_recording": 1, "attachment": N}        and a snapshot
 *     {"time_ns": T, "step": {...}}                   a transfer, a set, a fault, a load ...
 *     {"time_ns": T, "video": "flush"}
 *     {"time_ns": T, "video": "push", "size": "WxH"}  and its RGB
 *     {"time_ns": T, "video": "refill", "frame": F}   the same, taken as frame F started
 *     {"time_ns": T, "end": DIGEST}                   a CRC-32 of all that happened
 */
#pragma once

#include "sim/script/runner.h"

#include <stdio.h>

enum { RECORDING_VERSION = 1 };
#define RECORDING_MARK "{\"dlpsim_recording\":"

/* Sums up a run's transfers, wires and faults from now on. Lasts as long as the board. */
const uint32_t *digest_attach(Sim *sim);

/* The stream is the caller's. */
void recording_begin(Runner *runner, FILE *stream);
void recording_end(Runner *runner);

/* For steps that change the board other than through a bus or the video input. */
void recording_step(Runner *runner, Nanos time, const cJSON *step);
/* The same, as {`kind`: true} with an attachment, and an "address" unless that is negative. */
void recording_bytes(Runner *runner, Nanos time, const char *kind, double address,
                     const void *bytes, size_t size);
