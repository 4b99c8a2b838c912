#include "tests/bench/bench.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

double bench_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double bench_median(double *samples, size_t count)
{
    qsort(samples, count, sizeof *samples, ascending);
    return samples[count / 2];
}

double bench_resident_mib(int pid)
{
    char line[256];
    snprintf(line, sizeof line, "/proc/%d/status", pid ? pid : getpid());
    FILE *status = fopen(line, "r");
    double kib = 0;
    while (status && fgets(line, sizeof line, status)) {
        if (strncmp(line, "VmHWM:", 6) == 0)
            kib = strtod(line + 6, NULL);
    }
    if (!status || kib == 0)
        bench_fail("cannot read the resident size");
    fclose(status);
    return kib / 1024;
}

void bench_report(const char *what, double figure, Aim aim, double target, const char *detail, ...)
{
    printf(figure < 100 ? "| %s | %.3g | " : "| %s | %.0f | ", what, figure);
    if (aim != NO_TARGET)
        printf("%s %g%s", aim == AT_LEAST ? "at least" : "at most", target,
               (aim == AT_LEAST ? figure >= target : figure <= target) ? "" : " **missed**");
    printf(" | ");
    va_list arguments;
    va_start(arguments, detail);
    vprintf(detail, arguments);
    va_end(arguments);
    printf(" |\n");
    fflush(stdout);
}

void bench_fail(const char *why)
{
    fprintf(stderr, "benchmark: %s\n", why);
    exit(EXIT_FAILURE);
}
