#include "frontend/cli/pool.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct {
    pid_t pid;
    size_t index;
    Text result;
} Worker;

static const int endings[] = {SIGINT, SIGTERM, SIGHUP};
static volatile sig_atomic_t interruption;

static void on_ending(int number)
{
    interruption = number;
}

size_t processor_count(void)
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
}

static void work(const Pool *pool, size_t index, int fd, const sigset_t *mask)
{
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        signal(endings[i], SIG_DFL);
    sigprocmask(SIG_SETMASK, mask, NULL);
    Text result = {0};
    pool->work(pool->self, index, &result);
    FILE *stream = fdopen(fd, "w");
    bool sent = stream && fwrite(text_string(&result), 1, result.size, stream) == result.size &&
                fflush(stream) == 0;
    _exit(sent ? EXIT_SUCCESS : EXIT_FAILURE);
}

static bool start(const Pool *pool, Worker *worker, struct pollfd *pipe_end, const sigset_t *mask)
{
    int ends[2];
    fflush(NULL);
    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    worker->pid = fork();
    if (worker->pid == 0)
        work(pool, worker->index, ends[1], mask);
    close(ends[1]);
    if (worker->pid < 0)
        close(ends[0]);
    *pipe_end = (struct pollfd){worker->pid < 0 ? -1 : ends[0], POLLIN, 0};
    return worker->pid > 0;
}

/* True when the job has ended. */
static bool read_from(const Pool *pool, Worker *worker, struct pollfd *pipe_end)
{
    enum { CHUNK = 65536 };
    ssize_t got = read(pipe_end->fd, text_reserve(&worker->result, CHUNK), CHUNK);
    if (got > 0 || (got < 0 && errno == EINTR)) {
        text_grow(&worker->result, got < 0 ? 0 : (size_t)got);
        return false;
    }
    int status = -1;
    close(pipe_end->fd);
    pipe_end->fd = -1;
    waitpid(worker->pid, &status, 0);
    bool whole = status == 0 && worker->result.size > 0;
    if (whole || !interruption)
        pool->collect(pool->self, worker->index, whole ? &worker->result : NULL);
    text_free(&worker->result);
    return true;
}

static void run(const Pool *pool, Worker *workers, struct pollfd *pipes, const sigset_t *mask)
{
    size_t next = 0;
    size_t running = 0;
    while (running > 0 || (next < pool->count && !interruption)) {
        for (size_t i = 0; i < pool->workers && next < pool->count && !interruption; i++) {
            if (pipes[i].fd >= 0)
                continue;
            workers[i].index = next++;
            if (start(pool, &workers[i], &pipes[i], mask))
                running++;
            else
                pool->collect(pool->self, workers[i].index, NULL);
        }
        bool signalled = running > 0 && ppoll(pipes, pool->workers, NULL, mask) < 0;
        for (size_t i = 0; i < pool->workers; i++) {
            if (pipes[i].fd >= 0 && signalled && interruption)
                kill(workers[i].pid, SIGTERM);
            else if (pipes[i].fd >= 0 && !signalled && pipes[i].revents)
                running -= read_from(pool, &workers[i], &pipes[i]);
        }
    }
}

int pool_run(const Pool *pool)
{
    sigset_t blocked;
    sigset_t mask;
    struct sigaction before[COUNT_OF(endings)];
    sigemptyset(&blocked);
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        sigaddset(&blocked, endings[i]);
        sigaction(endings[i], &(struct sigaction){.sa_handler = on_ending}, &before[i]);
    }
    /* They are let in only while waiting, so that none is missed just before it. */
    sigprocmask(SIG_BLOCK, &blocked, &mask);
    Worker *workers = allocate(pool->workers * sizeof *workers);
    struct pollfd *pipes = allocate(pool->workers * sizeof *pipes);
    for (size_t i = 0; i < pool->workers; i++)
        pipes[i].fd = -1;
    run(pool, workers, pipes, &mask);
    free(workers);
    free(pipes);
    sigprocmask(SIG_SETMASK, &mask, NULL);
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        sigaction(endings[i], &before[i], NULL);
    return interruption;
}
