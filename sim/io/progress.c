#include "sim/io/progress.h"

#include <stdio.h>
#include <unistd.h>

void progress_show(Progress *progress, size_t done)
{
    static const char full[] = "##############################";
    const size_t width = sizeof full - 1;
    bool terminal = isatty(STDERR_FILENO);
    size_t total = MAX(progress->total, 1);
    size_t step = (terminal ? done : done * 10 / total) + 1;
    if (step == progress->shown)
        return;
    progress->shown = step;
    fprintf(stderr, "%s%s [%-*.*s] %zu/%zu%s", terminal ? "\r" : "", progress->label, (int)width,
            (int)(MIN(done, total) * width / total), full, done, progress->total,
            terminal ? "\033[K" : "\n");
}

void progress_hide(Progress *progress)
{
    if (progress->shown && isatty(STDERR_FILENO)) {
        fputs("\r\033[K", stderr);
        progress->shown = 0;
    }
}
