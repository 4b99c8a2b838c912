#include "sim/script/runner.h"

#include "sim/io/file.h"
#include "sim/script/step.h"
#include "sim/script/supply.h"

#include <stdlib.h>
#include <string.h>

/*
 * After this many a task makes way, so that a long repeat cannot stall the others. A scenario
 * beside a host gets more, since the host must not come between its steps.
 */
enum { STEPS_PER_TURN = 64, PASSIVE_STEPS_PER_TURN = 100000 };

bool clock_parse(const char *text, double *speed, Error *error)
{
    static const char *const names[] = {"virtual", "realtime", "real-time", NULL};
    char *end = NULL;
    *speed = strtod(text, &end);
    if (end == text) {
        int index = name_index(text, names, "clock", error);
        *speed = index > 0;
        return index >= 0;
    }
    return (same_name(end + strspn(end, " "), "x") && *speed >= 1e-6 && *speed <= 1e6) ||
           refuse(error, "\"%.80s\" is not a clock; write virtual, realtime or a speed like 10x",
                  text);
}

void clock_format(const Clock *clock, Text *out)
{
    if (clock->speed == 0 || clock->speed == 1)
        text_add(out, clock->speed == 0 ? "virtual" : "realtime");
    else
        text_printf(out, "%gx", clock->speed);
}

Runner *runner_new(const Board *board)
{
    Runner *runner = allocate(sizeof *runner);
    runner->sim = sim_new(board);
    runner->gate = NEVER;
    return runner;
}

void runner_free(Runner *runner)
{
    if (!runner)
        return;
    supply_stop(runner);
    sim_free(runner->sim);
    list_free(&runner->tasks);
    text_free(&runner->caption);
    free(runner);
}

StepStatus task_fail(Task *task, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&task->message, format, arguments);
    va_end(arguments);
    task->verdict = VERDICT_FAILED;
    return STEP_FAILED;
}

StepStatus task_mismatch(Task *task, const Matcher *matcher, const char *subject,
                         const Value *value)
{
    matcher_explain(matcher, subject, value, &task->message);
    task->verdict = VERDICT_FAILED;
    return STEP_FAILED;
}

StepStatus task_trouble(Task *task, const Error *error)
{
    text_add(&task->message, error->text);
    task->verdict = VERDICT_INVALID;
    return STEP_FAILED;
}

StepStatus task_sleep(Task *task, Nanos wake)
{
    task->wake = wake;
    return STEP_WAITING;
}

StepStatus task_watch(Task *task)
{
    task->watching = true;
    return task_sleep(task, task->deadline);
}

bool task_timed_out(Task *task, Nanos span)
{
    if (!task->begun)
        task->deadline = task->sim->now + span;
    return task->sim->now >= task->deadline;
}

StepStatus task_enter(Task *task, Steps steps, uint64_t times)
{
    if (steps.count > 0 && times > 0) {
        task->stack[task->depth].steps = steps;
        task->stack[task->depth].next = 0;
        task->stack[task->depth++].times_left = times;
    }
    return STEP_DONE;
}

bool step_output_path(Script *script, const cJSON *name, const char **path, Error *error)
{
    *path = name ? script_path(script, name, error) : NULL;
    return *path || (!name && (!script->file || refuse(error, "say where to write, with \"to\"")));
}

StepStatus task_output(Task *task, const char *path, const void *bytes, size_t size)
{
    if (!path) {
        text_append(&task->attachment, bytes, size);
        task->attached = true;
        return STEP_DONE;
    }
    Error error;
    const char *directory = task->runner->output_directory;
    char *moved = directory ? path_join(directory, path_name(path)) : NULL;
    bool ok = (!directory || directory_make(directory, &error)) &&
              file_write(moved ? moved : path, bytes, size, &error);
    free(moved);
    return ok ? STEP_DONE : task_trouble(task, &error);
}

/* Makes the next step the current one. False at the end of the script. */
static bool next_step(Task *task)
{
    while (task->depth > 0) {
        __typeof__(&task->stack[0]) top = &task->stack[task->depth - 1];
        if (top->next == top->steps.count) {
            top->next = 0;
            task->depth -= --top->times_left == 0;
            continue;
        }
        task->step = &top->steps.first[top->next++];
        task->begun = task->attached = false;
        task->progress = task->checked.count = 0;
        task->on_transfer = NULL;
        text_truncate(&task->reply, 0);
        text_truncate(&task->attachment, 0);
        return true;
    }
    return false;
}

void task_cancel(Task *task)
{
    if (!task->running)
        return;
    if (task->runner->caller == task)
        task->runner->caller = NULL;
    list_remove(&task->runner->tasks, task);
    task->running = false;
}

static bool is_held(const Task *task)
{
    return task->step->kind->uses_bus && task->sim->now >= task->runner->gate;
}

static void take_turn(Task *task)
{
    for (unsigned steps = 1;; steps++) {
        task->wake = task->sim->now;
        task->watching = false;
        task->aside = steps > STEPS_PER_TURN && !task->step->file;
        if (task->aside)
            task->wake = NEVER;
        if (is_held(task) || steps > (task->passive ? PASSIVE_STEPS_PER_TURN : STEPS_PER_TURN))
            return;
        StepStatus status = task->step->kind->run(task, task->step);
        /* What a step sets off at this very instant is part of it, however time goes on. */
        sim_run_until(task->sim, task->sim->now);
        task->begun = true;
        if (status == STEP_WAITING)
            return;
        task->runner->steps_done++;
        reply_finish(task);
        if (task->verdict != VERDICT_PASSED || !next_step(task))
            break;
    }
    task_cancel(task);
    if (task->finished)
        task->finished(task);
}

void task_start(Task *task, Runner *runner, const Script *script)
{
    task->runner = runner;
    task->sim = runner->sim;
    task->verdict = VERDICT_PASSED;
    task->depth = 0;
    text_truncate(&task->message, 0);
    task_enter(task, script->steps, 1);
    if (next_step(task)) {
        task->running = true;
        list_add(&runner->tasks, task);
        take_turn(task);
    } else if (task->finished) {
        task->finished(task);
    }
}

void task_free(Task *task)
{
    task_cancel(task);
    text_free(&task->message);
    text_free(&task->reply);
    text_free(&task->attachment);
    text_free(&task->scratch);
    list_free(&task->checked);
}

static void write_head(const Sim *sim, const cJSON *id, Verdict verdict, const char *why, Text *out)
{
    text_add(out, verdict == VERDICT_PASSED ? "{\"ok\":true,\"time_ns\":"
                                            : "{\"ok\":false,\"time_ns\":");
    text_unsigned(out, sim->now);
    if (id) {
        text_add(out, ",\"id\":");
        json_write(out, id, false);
    }
    if (verdict != VERDICT_PASSED) {
        text_add(out, verdict == VERDICT_INVALID ? ",\"invalid\":true,\"error\":" : ",\"error\":");
        json_quote(out, why);
    }
}

void task_write_reply(const Task *task, const cJSON *id, Text *out)
{
    write_head(task->sim, id, task->verdict, text_string(&task->message), out);
    text_append(out, task->reply.data, task->reply.size);
    if (task->attached)
        text_printf(out, ",\"attachment\":%zu", task->attachment.size);
    text_append(out, "}\n", 2);
    if (task->attached)
        text_append(out, task->attachment.data, task->attachment.size);
}

void reply_write_refusal(const Sim *sim, const cJSON *id, const char *why, Text *out)
{
    write_head(sim, id, VERDICT_INVALID, why, out);
    text_add(out, "}\n");
}

Nanos runner_next_wake(const Runner *runner, bool driving)
{
    Nanos wake = NEVER;
    for (size_t i = 0; i < runner->tasks.count; i++) {
        const Task *task = runner->tasks.items[i];
        if (!(driving && task->passive))
            wake = MIN(wake, task->wake);
    }
    return wake;
}

Nanos runner_next_check(const Runner *runner)
{
    Nanos next = NEVER;
    for (size_t i = 0; i < runner->tasks.count; i++) {
        const Task *task = runner->tasks.items[i];
        next = MIN(next, task->wake);
        if (task->watching)
            next = MIN(next, sim_next_event(runner->sim));
    }
    return next;
}

bool runner_has_free_task(const Runner *runner)
{
    for (size_t i = 0; i < runner->tasks.count; i++) {
        const Task *task = runner->tasks.items[i];
        if ((task->aside || task->wake <= runner->sim->now) && !is_held(task))
            return true;
    }
    return false;
}

static void give_turns(Runner *runner, bool to_those_aside)
{
    /* A task that finishes leaves the list, and others may join its end meanwhile. */
    for (size_t i = 0, left = runner->tasks.count; left > 0 && i < runner->tasks.count; left--) {
        Task *task = runner->tasks.items[i];
        if (to_those_aside ? task->aside : task->watching || task->wake <= runner->sim->now)
            take_turn(task);
        i += i < runner->tasks.count && runner->tasks.items[i] == task;
    }
}

void runner_advance(Runner *runner, Nanos limit)
{
    Sim *sim = runner->sim;
    give_turns(runner, true);
    uint64_t steps_done = runner->steps_done;
    give_turns(runner, false);
    /* Once a step has ended, the caller may want to go less far. */
    while (runner->steps_done == steps_done && sim->now < limit) {
        if (runner_next_wake(runner, false) <= sim->now)
            break;
        Nanos next = runner_next_check(runner);
        sim_run_until(sim, MIN(next, limit));
        give_turns(runner, false);
    }
}

void runner_finish(Runner *runner, const Task *task)
{
    while (task->running)
        runner_advance(runner, task->aside ? runner->sim->now : task->wake);
}

void runner_time_jumped(Runner *runner, Nanos before)
{
    Nanos now = runner->sim->now;
    for (size_t i = 0; i < runner->tasks.count; i++) {
        Task *task = runner->tasks.items[i];
        task->wake = task->wake == NEVER ? NEVER : now + (task->wake - MIN(task->wake, before));
        task->deadline = now + (task->deadline - MIN(task->deadline, before));
    }
    runner->clock.pause_at = now;
    runner->clock.changes++;
}

static void tell_tasks(void *self, const Transfer *transfer)
{
    const Runner *runner = self;
    for (size_t i = 0; i < runner->tasks.count; i++) {
        Task *task = runner->tasks.items[i];
        if (task->on_transfer)
            task->on_transfer(task, transfer);
    }
}

void runner_watch_traffic(Runner *runner)
{
    if (runner->traffic.self)
        return;
    runner->traffic = (Observer){runner, .transfer = tell_tasks};
    list_add(&runner->sim->observers, &runner->traffic);
}
