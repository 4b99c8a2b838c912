#include "tests/bench/peer.h"

#include "tests/bench/bench.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

double peer_measure(const char *const *argv)
{
    int ends[2];
    pid_t pid = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (pid < 0)
        bench_fail("cannot start a peer");
    if (pid == 0) {
        dup2(ends[1], STDOUT_FILENO);
        dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
        execvp(argv[0], (char *const *)argv);
        _exit(127);
    }
    close(ends[1]);
    FILE *output = fdopen(ends[0], "r");
    char line[256];
    double last = 0;
    while (fgets(line, sizeof line, output))
        last = strtod(line, NULL);
    fclose(output);
    int status = -1;
    waitpid(pid, &status, 0);
    return status == 0 ? last : 0;
}

void peer_pin(bool pinned)
{
    static cpu_set_t allowed;
    if (CPU_COUNT(&allowed) == 0)
        sched_getaffinity(0, sizeof allowed, &allowed);
    cpu_set_t first;
    CPU_ZERO(&first);
    for (size_t cpu = 0; CPU_COUNT(&first) == 0; cpu++) {
        if (CPU_ISSET(cpu, &allowed))
            CPU_SET(cpu, &first);
    }
    sched_setaffinity(0, sizeof first, pinned ? &first : &allowed);
}

void peer_report(const char *what, double *ours, double *peer, size_t count, Aim aim, double target,
                 const char *unit)
{
    double our_median = bench_median(ours, count);
    double peer_median = bench_median(peer, count);
    if (peer_median > 0)
        bench_report(what, our_median / peer_median, aim, target, "%.*f against %.*f %s",
                     our_median < 1000, our_median, our_median < 1000, peer_median, unit);
    else
        printf("| %s | no peer | | %.1f %s |\n", what, our_median, unit);
}
