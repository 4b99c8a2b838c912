/* The socket server, one request at a time, beside the round-trip floor and QEMU's sensor model. */
#include "sim/net/client/link.h"
#include "tests/bench/bench.h"
#include "tests/bench/peer.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ROUNDS = 5, STARTS = 15 };
#define ROUND_S "0.5"

typedef struct {
    const char *request, *reply_part;
} Exchange;

static const Exchange short_status[2] = {
    {"{\"spi\":\"C0 01 00 B3 00 00 00 00 00\"}\n", "\"FF C0 01 04 41 00 00 00 A0\""},
    {"{\"spi\":\"C0 01 00 B3 00 00 00 00 00\"}\n", "\"FF C0 01 04 41 00 00 00 A0\""}};
static const Exchange sensor_ids[2] = {
    {"{\"i2c\":76,\"bus\":\"sensor-i2c\",\"write\":\"FE\",\"read\":1}\n", "\"rx\":\"55\""},
    {"{\"i2c\":76,\"bus\":\"sensor-i2c\",\"write\":\"FF\",\"read\":1}\n", "\"rx\":\"12\""}};
static const Exchange ready = {"{\"until\":{\"board.ready\":true}}\n", "\"ok\":true"};

typedef struct {
    pid_t pid;
    Link link;
} Served;

static void exchange(Served *board, const Exchange *step)
{
    Error error;
    if (!link_send(&board->link, step->request, strlen(step->request), &error) ||
        !link_receive(&board->link, &error))
        bench_fail(error.text);
    if (!strstr(board->link.line.data, step->reply_part))
        bench_fail(board->link.line.data);
}

/* Returns once the board has booted and answered a short status. */
static Served start(void)
{
    int ends[2];
    Served board = {.pid = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1};
    if (board.pid < 0)
        bench_fail("cannot start dlpsim");
    if (board.pid == 0) {
        dup2(ends[1], STDOUT_FILENO);
        dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
        execlp("dlpsim", "dlpsim", "serve", "--clock", "virtual", "--listen", "", (char *)NULL);
        _exit(127);
    }
    close(ends[1]);
    char line[256] = "";
    Error error;
    if (read(ends[0], line, sizeof line - 1) <= 0 || !strchr(line, '/'))
        bench_fail("dlpsim did not start; run this through tools/bench");
    close(ends[0]);
    line[strcspn(line, "\n")] = '\0';
    if (!link_open(&board.link, strchr(line, '/'), &error))
        bench_fail(error.text);
    exchange(&board, &ready);
    exchange(&board, short_status);
    return board;
}

static void stop(Served *board)
{
    link_close(&board->link);
    kill(board->pid, SIGTERM);
    waitpid(board->pid, NULL, 0);
}

static double per_second(Served *board, const Exchange steps[2])
{
    double begun = bench_seconds();
    double count = 0;
    do {
        for (int i = 0; i < 200; i++)
            exchange(board, &steps[i % 2]);
        count += 200;
    } while (bench_seconds() - begun < 0.5);
    return count / (bench_seconds() - begun);
}

/* Ours and the peer take turns, so that both meet the same noise. */
static void compare_rates(const char *what, bool pinned, const Exchange steps[2],
                          const char *const *peer, double target)
{
    double ours[ROUNDS];
    double theirs[ROUNDS];
    peer_pin(pinned);
    Served board = start();
    for (size_t i = 0; i < ROUNDS; i++) {
        ours[i] = per_second(&board, steps);
        theirs[i] = peer_measure(peer);
    }
    stop(&board);
    peer_pin(false);
    peer_report(what, ours, theirs, ROUNDS, target > 0 ? AT_LEAST : NO_TARGET, target, "a second");
}

static void compare_starts(void)
{
    double ours[STARTS];
    double theirs[STARTS];
    for (size_t i = 0; i < STARTS; i++) {
        double begun = bench_seconds();
        Served board = start();
        ours[i] = (bench_seconds() - begun) * 1e3;
        stop(&board);
        theirs[i] = peer_measure((const char *[]){"qemu_i2c", "start", NULL});
    }
    peer_report("Start, boot and first answer, to QEMU's start", ours, theirs, STARTS, AT_MOST, 0.1,
                "ms");
}

static void measure_memory(void)
{
    Served board = start();
    per_second(&board, sensor_ids);
    exchange(&board,
             &(Exchange){"{\"command\":\"operating-mode\",\"with\":{\"mode\":\"display\"}}\n",
                         "\"ok\":true"});
    exchange(&board, &(Exchange){"{\"wait\":\"10min\"}\n", "\"ok\":true"});
    bench_report("Peak resident MiB, with no picture asked for", bench_resident_mib(board.pid),
                 AT_MOST, 16, "after sensor reads and 10 minutes in Display; QEMU: %.0f MiB",
                 peer_measure((const char *[]){"qemu_i2c", "rss", ROUND_S, NULL}) / 1024);
    stop(&board);
}

int main(void)
{
    const char *const qemu[] = {"qemu_i2c", "i2c", ROUND_S, NULL};
    compare_rates("Socket transfers, to the round-trip floor", false, short_status,
                  (const char *[]){"pingpong", "unix", "unpinned", ROUND_S, NULL}, 0.8);
    compare_rates("The same, with both sides on one core", true, short_status,
                  (const char *[]){"pingpong", "unix", "pinned", ROUND_S, NULL}, 0.8);
    compare_rates("Sensor reads over the socket, to QEMU's", false, sensor_ids, qemu, 6);
    compare_rates("The same, with both sides on one core", true, sensor_ids, qemu, 6);
    compare_starts();
    measure_memory();
    return 0;
}
