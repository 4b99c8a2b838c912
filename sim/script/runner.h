/*
 * A board and the tasks that work on it. A task runs one script: a scenario, or a client's request.
 * Tasks take turns in the order they were started, and time moves only between their turns or
 * inside a transfer, so the same steps always give the same run.
 */
#pragma once

#include "sim/script/script.h"

typedef struct Runner Runner;
typedef struct Task Task;

/* These are also the exit statuses. */
typedef enum { VERDICT_PASSED, VERDICT_FAILED, VERDICT_INVALID } Verdict;

/* A client's connection, which a step may take over. It then carries no more steps. */
typedef struct Channel {
    /* Sends nothing, and is false, while earlier bytes still wait for the client to make room. */
    bool (*push)(struct Channel *channel, const void *bytes, size_t size);
    bool (*gone)(const struct Channel *channel);
    /* The step's. */
    void *holder;
    bool busy; /* it is still working on what it heard */
    bool (*heard)(void *holder, const void *bytes, size_t size); /* false hangs up */
    void (*closed)(void *holder);
} Channel;

/* Start from all zeros. A task that has finished can be started again. */
struct Task {
    bool passive; /* its waits follow time but do not move a virtual clock */
    void (*finished)(Task *task);
    void *owner;
    Channel *channel; /* if it serves a socket */

    /* The outcome. */
    bool running;
    Verdict verdict;
    Text message;     /* why it failed: a line, then perhaps more */
    const Step *step; /* the one that runs, or that failed */
    Text reply;       /* JSON members of the last step's reply, each after a comma */
    Text attachment;
    bool attached;

    /* Where it stands. */
    Runner *runner;
    Sim *sim;
    struct {
        Steps steps;
        size_t next;
        uint64_t times_left;
    } stack[SCRIPT_DEPTH_MAX + 1];
    size_t depth;
    Nanos wake;
    bool watching;
    bool aside; /* a long request has made way for the others, and lets time go on meanwhile */

    /* For the step that runs. */
    bool begun; /* false on its first turn */
    Nanos deadline;
    uint64_t progress;
    void (*on_transfer)(Task *task, const Transfer *transfer);
    Call call;
    List checked;
    Text scratch;
};

typedef struct {
    double speed; /* of board time against the wall clock; 0 is the virtual clock */
    bool paused;
    Nanos pause_at;   /* while paused, the board still runs up to here */
    uint64_t changes; /* rises whenever pacing has to start afresh */
} Clock;

/* "virtual", "realtime" or "10x". */
bool clock_parse(const char *text, double *speed, Error *error);
void clock_format(const Clock *clock, Text *out);

struct Runner {
    Sim *sim;
    Clock clock;
    Nanos gate; /* no transfer starts once the board has reached this; whoever paces sets it */
    List tasks;
    uint64_t steps_done;
    size_t attached_bytes; /* announced by all clients together */
    const Task *caller;    /* the task in a named command's handshake; others queue behind it */
    bool quitting;         /* a step has asked for the end */
    Text caption;          /* what the last "say" said, for the window */
    /* What the front end offers to steps. */
    const char *output_directory; /* for the files that steps write */
    bool update_frames;           /* a comparison writes its PNG instead */
    void (*say)(const Runner *runner, const char *text);
    /* Builds a flash image from a JSON manifest. */
    bool (*build_flash)(const Board *board, const char *manifest, Memory *flash, Error *error);
    struct Supply *supply; /* the video stream, if there is one */
    struct Recording *recording;
    struct Devices *devices;
    _Atomic Nanos *shown_time; /* if not NULL, gets the time before any client hears anything */
    Observer traffic;
};

Runner *runner_new(const Board *board); /* its board is not yet started */
void runner_free(Runner *runner);

/* Runs the script as far as it can without waiting. `finished` may be called before this returns.
 */
void task_start(Task *task, Runner *runner, const Script *script);
void task_cancel(Task *task);
void task_free(Task *task);
/* The reply line, and the attachment after it. `id` is echoed if it is not NULL. */
void task_write_reply(const Task *task, const cJSON *id, Text *out);
void reply_write_refusal(const Sim *sim, const cJSON *id, const char *why, Text *out);

/* When a task next needs a turn. With `driving`, passive ones do not count. NEVER if none does. */
Nanos runner_next_wake(const Runner *runner, bool driving);
/* The same, or the next event if that is sooner and a task watches the board. */
Nanos runner_next_check(const Runner *runner);
/* A task could go on at once. */
bool runner_has_free_task(const Runner *runner);
/* Moves time towards `limit`, giving tasks their turns. Returns early whenever a step ends. */
void runner_advance(Runner *runner, Nanos limit);
/* Runs a task to its end, in virtual time. */
void runner_finish(Runner *runner, const Task *task);
/* Keeps what is left of every wait, after a snapshot has moved the board's time from `before`. */
void runner_time_jumped(Runner *runner, Nanos before);
/* From now on a task's `on_transfer` is called. */
void runner_watch_traffic(Runner *runner);
