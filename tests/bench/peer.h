/* Other programs to measure beside ours. tools/bench puts them, and dlpsim, on the PATH. */
#pragma once

#include "sim/core/base.h"

/* The number on the last line that a command prints, or 0 if it fails or is not there. */
double peer_measure(const char *const *argv);

/* Keeps this process, and those that it starts from now on, on one processor; or frees them. */
void peer_pin(bool pinned);
