/* Other programs to measure beside ours. tools/bench puts them, and dlpsim, on the PATH. */
#pragma once

#include "tests/bench/bench.h"

/* The number on the last line that a command prints, or 0 if it fails or is not there. */
double peer_measure(const char *const *argv);

/* The ratio of the two medians, as bench_report() prints it; ours alone if there is no peer. */
void peer_report(const char *what, double *ours, double *peer, size_t count, Aim aim, double target,
                 const char *unit);

/* Keeps this process, and those that it starts from now on, on one processor; or frees them. */
void peer_pin(bool pinned);
