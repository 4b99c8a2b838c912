/*
 * What the benchmarks share. Each bench_NAME.c is a program that prints its figures as ratios to a
 * peer or a baseline measured in the same run. tools/bench builds and runs them.
 */
#pragma once

#include "sim/core/base.h"

double bench_seconds(void);                         /* on a monotonic clock */
double bench_median(double *samples, size_t count); /* sorts them */
/* The peak resident size of a process, or of this one for 0. */
double bench_resident_mib(int pid);

typedef enum { NO_TARGET, AT_LEAST, AT_MOST } Aim;

/* Prints one row of a Markdown table. `detail` gives the raw numbers behind the figure. */
void bench_report(const char *what, double figure, Aim aim, double target, const char *detail, ...)
    PRINTF_LIKE(5);

/* Stops the benchmark: a figure from wrong results would mean nothing. */
_Noreturn void bench_fail(const char *why);
