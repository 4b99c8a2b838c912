/* One run of a campaign's host, and the verdict on it. */
#pragma once

#include "frontend/cli/exec_host.h"
#include "sim/script/witness.h"

typedef struct {
    List statuses, expectations;
    const char *deadline;
} RuleOptions;

extern const Option rule_options[];

/* What a run came to. It is plain data, so that a worker can hand it over. */
typedef struct {
    HostResult host; /* a scenario "exits" with its verdict */
    Nanos ready, end, fired;
    uint32_t traffic, frame;
    uint64_t alarm_count;
    Alarm alarms[WITNESS_ALARMS_MAX];
} Trial;

typedef struct {
    const BoardOptions *board;
    const char *const *argv; /* NULL if the scenario is the host */
    HostOptions host;
    /* What counts as handled. */
    bool any_status, statuses[256];
    cJSON *expect; /* a step, or NULL */
    Nanos deadline;
    Trial baseline;
} Subject;

bool subject_read_rules(Subject *subject, const RuleOptions *options, Sim *sim, Error *error);

/* These run in a worker. False and NULL mean that a signal ended the run. */
bool subject_run_baseline(const Subject *subject, Trial *trial, Text *why);
/* `fault` is a value of --fault. */
cJSON *subject_run_case(const Subject *subject, size_t index, const char *fault);

/* The command that repeats a case, or with a NULL `fault` the fault-free run. */
void subject_write_command(const Subject *subject, const char *fault, Text *out);
