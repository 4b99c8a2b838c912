#include "frontend/cli/campaign_case.h"

#include "frontend/cli/ctl_words.h"
#include "sim/script/catalog.h"
#include "sim/script/results.h"
#include "sim/script/summary.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

const Option rule_options[] = {
    {"status", "N[,N...]", offsetof(RuleOptions, statuses),
     "The host's exit statuses for it; by default any but the fault-free one", .repeats = true},
    {"expect", "KEY=VALUE", offsetof(RuleOptions, expectations),
     "What must hold at the end, as in dmd.lit=false; repeatable", .repeats = true},
    {"deadline", "SPAN", offsetof(RuleOptions, deadline),
     "The host must read the error this soon after the board finds it"},
    {0},
};

static bool read_statuses(Subject *subject, const char *list, Error *error)
{
    char *copy = duplicate(list, strlen(list) + 1);
    bool ok = subject->argv || refuse(error, "--status is for a program; a scenario has to pass");
    for (char *rest = copy; rest && ok;) {
        double status = 0;
        if ((ok = option_value("status", strsep(&rest, ","), &(Type)INTEGER(0, 255), &status,
                               error)))
            subject->statuses[(size_t)status] = true;
    }
    free(copy);
    return ok;
}

static bool read_expectations(Subject *subject, const List *given, Sim *sim, Error *error)
{
    List words = {0};
    list_add(&words, (char[]){"expect"});
    for (size_t i = 0; i < given->count; i++)
        list_add(&words, given->items[i]);
    Order order;
    Script script = {.sim = sim};
    bool ok = order_from_words(&words, &order, error) &&
              script_from_request(&script, order.step, NULL, error);
    subject->expect = order.step;
    script_free(&script);
    list_free(&words);
    return ok || within(error, "--expect: ");
}

bool subject_read_rules(Subject *subject, const RuleOptions *options, Sim *sim, Error *error)
{
    double deadline = -1;
    subject->any_status = options->statuses.count == 0;
    for (size_t i = 0; i < options->statuses.count; i++) {
        if (!read_statuses(subject, options->statuses.items[i], error))
            return false;
    }
    if (!option_value("deadline", options->deadline, &(Type)DURATION(0, DURATION_MAX), &deadline,
                      error))
        return false;
    subject->deadline = deadline < 0 ? NEVER : (Nanos)deadline;
    return options->expectations.count == 0 ||
           read_expectations(subject, &options->expectations, sim, error);
}

static BoardOptions with_fault(const Subject *subject, const char *const *fault)
{
    BoardOptions options = *subject->board;
    options.faults = (List){(void **)fault, *fault != NULL, 0};
    return options;
}

void subject_write_command(const Subject *subject, const char *fault, Text *out)
{
    BoardOptions options = with_fault(subject, &fault);
    text_add(out, subject->argv ? "dlpsim exec" : "dlpsim run");
    options_write(board_options, &options, out);
    if (!subject->argv)
        return;
    text_add(out, subject->host.cold ? " --cold" : "");
    for (size_t i = 0; i < subject->host.maps.count; i++) {
        text_add(out, " --map");
        shell_word(out, subject->host.maps.items[i]);
    }
    text_add(out, " --timeout ");
    text_duration(out, subject->host.timeout);
    text_add(out, " --");
    for (const char *const *word = subject->argv; *word; word++)
        shell_word(out, *word);
}

/* A run in progress, and all that it has to say. */
typedef struct {
    BoardOptions options;
    Stage stage;
    const Witness *witness;
    Trial trial;
    Verdict verdict; /* of the scenario and of --strict */
    Text why, output;
    cJSON *details;
} Attempt;

static void keep_last_output(int fd, Text *output)
{
    enum { KEPT = 2000 };
    off_t size = lseek(fd, 0, SEEK_END);
    ssize_t got = pread(fd, text_reserve(output, KEPT), KEPT, MAX(size - KEPT, 0));
    text_grow(output, got < 0 ? 0 : (size_t)got);
    for (size_t i = 0; i < output->size; i++)
        output->data[i] = (char)(output->data[i] ? output->data[i] : ' ');
}

/* The host and the board take turns, which is quickest on one core and leaves the rest to others.
 */
static void stay_on_this_core(void)
{
    cpu_set_t one;
    int cpu = sched_getcpu();
    CPU_ZERO(&one);
    if (cpu >= 0 && cpu < CPU_SETSIZE) {
        CPU_SET((size_t)cpu, &one);
        sched_setaffinity(0, sizeof one, &one);
    }
}

static void run_host(const Subject *subject, Attempt *attempt)
{
    HostOptions options = subject->host;
    cpu_set_t allowed;
    bool movable = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    if (movable)
        stay_on_this_core();
    options.insistent = attempt->options.faults.count > 0;
    options.output = memfd_create("output", MFD_CLOEXEC);
    attempt->trial.host = host_run(&attempt->stage, subject->argv, &options);
    keep_last_output(options.output, &attempt->output);
    close(options.output);
    if (movable)
        sched_setaffinity(0, sizeof allowed, &allowed);
}

static void observe(Attempt *attempt)
{
    Trial *trial = &attempt->trial;
    const Witness *witness = attempt->witness;
    trial->ready = witness->ready;
    trial->end = witness->sim->now;
    trial->fired = witness->fired;
    trial->traffic = witness->traffic;
    trial->alarm_count = witness->alarm_count;
    memcpy(trial->alarms, witness->alarms, sizeof trial->alarms);
    witness_report(witness, true, attempt->details);
    trial->frame = (uint32_t)result_number(attempt->details, "frame_crc32");
}

static void attempt_run(Attempt *attempt, const Subject *subject, const char *const *fault)
{
    *attempt = (Attempt){with_fault(subject, fault), .details = cJSON_CreateObject()};
    Stage *stage = &attempt->stage;
    HostResult *host = &attempt->trial.host;
    *stage = (Stage){&attempt->options, "virtual", .listens = subject->argv != NULL,
                     .drives = !subject->argv};
    host->ending = HOST_NOT_STARTED;
    if (!stage_prepare(stage, attempt->options.scenario, &host->why))
        return;
    attempt->witness = witness_attach(stage->runner->sim, true);
    if (!stage_start(stage, &host->why))
        return;
    host->ending = HOST_EXITED;
    if (subject->argv) {
        run_host(subject, attempt);
        observe(attempt);
    }
    if (host->ending == HOST_EXITED)
        stage_finish_scenario(stage);
    if (!subject->argv)
        observe(attempt);
    attempt->verdict = stage_finish(stage, &attempt->why);
}

static void attempt_free(Attempt *attempt)
{
    stage_free(&attempt->stage);
    text_free(&attempt->why);
    text_free(&attempt->output);
    cJSON_Delete(attempt->details);
}

/* The verdict of a host that did not come to an end of its own, or NULL. */
static const char *judge_ending(const Attempt *attempt, Text *why)
{
    const HostResult *host = &attempt->trial.host;
    if (host->ending == HOST_SIGNALLED)
        text_printf(why, "The host was ended by signal %d, %s.\n", host->code,
                    strsignal(host->code));
    else if (host->ending != HOST_EXITED)
        summary_lines(host->why.text, "", why);
    if (host->ending == HOST_TIMED_OUT)
        summary_transfers(attempt->stage.runner->sim, why);
    static const char *const verdicts[] = {
        [HOST_SIGNALLED] = "crashed", [HOST_TIMED_OUT] = "hung", [HOST_NOT_STARTED] = "error"};
    return verdicts[host->ending];
}

bool subject_run_baseline(const Subject *subject, Trial *trial, Text *why)
{
    Attempt attempt;
    attempt_run(&attempt, subject, &(const char *){NULL});
    *trial = attempt.trial;
    judge_ending(&attempt, why);
    text_add(why, text_string(&attempt.why));
    /* Else a host that is broken in every run would pass as one that tolerates every fault. */
    if (why->size == 0 && trial->host.code != 0)
        text_printf(why, "The host exited with status %d.\n", trial->host.code);
    if (why->size > 0)
        summary_lines(text_string(&attempt.output), "  > ", why);
    bool whole = !attempt.stage.signal;
    attempt_free(&attempt);
    return whole;
}

/* The first alarm that the fault-free run did not have, or NULL. */
static const Alarm *find_alarm(const Trial *trial, const Trial *baseline)
{
    size_t kept = (size_t)MIN(trial->alarm_count, WITNESS_ALARMS_MAX);
    for (size_t i = 0; i < kept && trial->alarm_count > baseline->alarm_count; i++) {
        bool usual =
            i < baseline->alarm_count && baseline->alarms[i].raised == trial->alarms[i].raised;
        if (!usual && trial->alarms[i].raised >= trial->fired)
            return &trial->alarms[i];
    }
    return NULL;
}

static bool expectations_hold(const Subject *subject, Stage *stage, Text *why)
{
    Script script = {.sim = stage->runner->sim};
    Task task = {0};
    Error checked_before;
    if (subject->expect && script_from_request(&script, subject->expect, NULL, &checked_before)) {
        task_start(&task, stage->runner, &script);
        runner_finish(stage->runner, &task);
    }
    summary_lines(text_string(&task.message), "", why);
    bool held = task.verdict == VERDICT_PASSED;
    task_free(&task);
    script_free(&script);
    return held;
}

static const char *judge_reaction(const Subject *subject, Attempt *attempt, const Alarm *alarm,
                                  Text *why)
{
    if (alarm && subject->deadline != NEVER && alarm->read - alarm->raised > subject->deadline) {
        text_add(why, alarm->read == NEVER ? "The host never read the error"
                                           : "The host read the error after ");
        if (alarm->read != NEVER)
            text_duration(why, alarm->read - alarm->raised);
        text_add(why, "; the deadline is ");
        text_duration(why, subject->deadline);
        text_add(why, ".\n");
        return "late";
    }
    return expectations_hold(subject, &attempt->stage, why) ? "handled" : "unsafe";
}

static const char *judge(const Subject *subject, Attempt *attempt, const Alarm *alarm, Text *why)
{
    const Trial *trial = &attempt->trial;
    const Trial *baseline = &subject->baseline;
    const char *ending = judge_ending(attempt, why);
    int status = trial->host.code;
    if (ending)
        return ending;
    if (trial->fired == NEVER) {
        text_add(why, "The fault never fired: the run ended first, or no transfer met it.\n");
        return "not-fired";
    }
    if (attempt->verdict != VERDICT_PASSED) {
        text_add(why, attempt->why.data);
        return attempt->verdict == VERDICT_FAILED ? "failed" : "error";
    }
    if (status != 0 && !subject->any_status && !subject->statuses[status]) {
        text_printf(why, "The host exited with status %d, which --status does not list.\n", status);
        return "failed";
    }
    if (status != 0 || (alarm && (!subject->argv || subject->statuses[0])))
        return judge_reaction(subject, attempt, alarm, why);
    if (alarm) {
        text_add(why, "The board found the fault at ");
        text_duration(why, alarm->raised);
        text_printf(why, ", and the host %s, but it ended as if all were well.\n",
                    alarm->read == NEVER ? "never read the error" : "read the error");
        return "missed";
    }
    if (trial->end == baseline->end && trial->frame != baseline->frame) {
        text_add(why, "The last picture is wrong, and neither the board nor the host noticed.\n");
        return "silent";
    }
    return trial->traffic == baseline->traffic ? "no-effect" : "tolerated";
}

static void add_time(cJSON *result, const char *key, Nanos time)
{
    cJSON_AddItemToObject(result, key,
                          time == NEVER ? cJSON_CreateNull() : cJSON_CreateNumber((double)time));
}

cJSON *subject_run_case(const Subject *subject, size_t index, const char *fault)
{
    Attempt attempt;
    attempt_run(&attempt, subject, &fault);
    const Trial *trial = &attempt.trial;
    const Alarm *alarm = find_alarm(trial, &subject->baseline);
    Text why = {0};
    const char *verdict = judge(subject, &attempt, alarm, &why);
    cJSON *result = result_new(index, fault, verdict, why.size == 0, text_string(&why));
    if (attempt.witness) {
        cJSON_AddStringToObject(result, "board", attempt.witness->sim->board->name);
        add_time(result, "time_ns", trial->end);
        add_time(result, "fired_ns", trial->fired);
        add_time(result, "found_ns", alarm ? alarm->raised : NEVER);
        add_time(result, "read_ns", alarm ? alarm->read : NEVER);
        cJSON_AddItemToObject(result, "notices", catalog_notices(attempt.witness->sim));
    }
    if (subject->argv && trial->host.ending == HOST_EXITED)
        cJSON_AddNumberToObject(result, "status", trial->host.code);
    if (why.size > 0 && attempt.output.size > 0)
        cJSON_AddStringToObject(result, "output", attempt.output.data);
    while (attempt.details->child)
        cJSON_AddItemToArray(result, cJSON_DetachItemFromArray(attempt.details, 0));
    if (attempt.stage.signal) {
        cJSON_Delete(result);
        result = NULL;
    }
    text_free(&why);
    attempt_free(&attempt);
    return result;
}
