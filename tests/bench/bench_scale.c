/* How a campaign gains from a second core, and how time grows with the size of an input. */
#include "sim/core/text.h"
#include "tests/bench/bench.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ROUNDS = 5, COMMANDS_MAX = 3 };

static double time_command(const char *command)
{
    double begun = bench_seconds();
    if (system(command) != 0)
        bench_fail(command);
    return bench_seconds() - begun;
}

/* They take turns, so that all meet the same noise. Frees them. */
static void time_in_turns(Text *commands, size_t count, double *medians)
{
    double samples[COMMANDS_MAX][ROUNDS];
    for (size_t i = 0; i < count * ROUNDS; i++)
        samples[i % count][i / count] = time_command(commands[i % count].data);
    for (size_t i = 0; i < count; i++) {
        medians[i] = bench_median(samples[i], ROUNDS);
        text_free(&commands[i]);
    }
}

/* Two campaigns that share nothing show how much this machine's second core can give. */
static void compare_workers(const char *what, const char *host)
{
    enum { ONE, TWO, APART };
    Text commands[COMMANDS_MAX] = {{0}};
    double seconds[COMMANDS_MAX];
    text_printf(&commands[ONE], "dlpsim campaign -q -j1 %s >/dev/null", host);
    text_printf(&commands[TWO], "dlpsim campaign -q -j2 %s >/dev/null", host);
    text_printf(&commands[APART], "(cd apart && %s) & %s && wait $!", commands[ONE].data,
                commands[ONE].data);
    time_in_turns(commands, COUNT_OF(commands), seconds);
    bench_report(what, seconds[ONE] / seconds[TWO], AT_LEAST, 1.7,
                 "%.2f s against %.2f s; two separate campaigns gain %.2f", seconds[TWO],
                 seconds[ONE], 2 * seconds[ONE] / seconds[APART]);
}

typedef struct {
    const char *what, *command;
    const char *head, *item, *tail;
    size_t items; /* in the smaller file */
} Growth;

static void write_input(const char *path, const Growth *growth, size_t items)
{
    FILE *file = fopen(path, "w");
    if (!file)
        bench_fail("cannot write an input");
    fputs(growth->head, file);
    while (items-- > 0)
        fputs(growth->item, file);
    fputs(growth->tail, file);
    fclose(file);
}

static void compare_sizes(const Growth *growth)
{
    Text commands[2] = {{0}};
    double seconds[2];
    write_input("small", growth, growth->items);
    write_input("large", growth, growth->items * 10);
    text_printf(&commands[0], "%s small >/dev/null 2>&1", growth->command);
    text_printf(&commands[1], "%s large >/dev/null 2>&1", growth->command);
    time_in_turns(commands, COUNT_OF(commands), seconds);
    bench_report(growth->what, seconds[1] / seconds[0], AT_MOST, 13,
                 "%.0f ms for %zu, %.0f ms for %zu", seconds[0] * 1e3, growth->items,
                 seconds[1] * 1e3, growth->items * 10);
}

int main(void)
{
    static const Growth growths[] = {
        {"Time for ten times the steps", "dlpsim run", "[", "{\"spi\": \"C0 01 00 B3 00\"},\n", "]",
         50000},
        {"Time for ten times the capture", "dlpsim replay", "",
         "spi-1: FF C0 01 04 41 00 00 00 A0\nspi-1: C0 01 00 B3 00 00 00 00 00\n", "", 20000},
    };
    char folder[] = "/tmp/dlpsim-bench-XXXXXX";
    if (!mkdtemp(folder) || chdir(folder) != 0 || mkdir("apart", 0700) != 0)
        bench_fail("cannot make a folder");
    compare_workers("Campaign over the example host: two workers to one", "-- dlpc230_host");
    write_input("small", &(Growth){.head = "[{\"wait\": \"10min\"}]", .tail = ""}, 0);
    char scenario[128];
    snprintf(scenario, sizeof scenario, "--scenario %s/small --except '*spi*' --except 'i2c-*'",
             folder);
    compare_workers("Campaign over a scenario: two workers to one", scenario);
    for (size_t i = 0; i < COUNT_OF(growths); i++)
        compare_sizes(&growths[i]);
    unlink("small");
    unlink("large");
    rmdir("apart");
    rmdir(folder);
    return 0;
}
