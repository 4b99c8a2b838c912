/* A progress bar on standard error. Where that is no terminal, it prints a line at each tenth. */
#pragma once

#include "sim/core/base.h"

typedef struct {
    const char *label;
    size_t total;
    size_t shown; /* the last step that was drawn, plus one */
} Progress;

void progress_show(Progress *progress, size_t done);
/* Takes the bar off the terminal, before other output and at the end. */
void progress_hide(Progress *progress);
