#include "frontend/cli/pool.h"
#include "frontend/cli/scenario_files.h"
#include "frontend/cli/stage.h"
#include "frontend/cli/subcommands.h"

#include "sim/script/catalog.h"
#include "sim/script/results.h"
#include "sim/script/summary.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *jobs, *junit;
    bool update_frames, quiet;
    BoardOptions board;

    List files;
    cJSON **results; /* one for each file, as they come */
    size_t printed;
    int signal;
} Run;

static const Option run_options[] = {
    {"jobs", "N", offsetof(Run, jobs), "Run this many at once; by default one for each core",
     .letter = 'j'},
    {"junit", "FILE", offsetof(Run, junit), "Write a JUnit XML report"},
    {"update-frames", NULL, offsetof(Run, update_frames),
     "Write the PNGs that frames are to match"},
    {"quiet", NULL, offsetof(Run, quiet), "Print only failures and the count", .letter = 'q'},
    {0},
};

static const char *const verdicts[] = {"passed", "failed", "error"};

static Stage new_stage(const Run *run)
{
    return (Stage){.options = &run->board,
                   .default_clock = run->board.window ? "realtime" : "virtual",
                   .drives = true};
}

/* Every mistake in every file is reported before anything runs. */
static bool check_all(const Run *run)
{
    bool ok = true;
    for (size_t i = 0; i < run->files.count; i++) {
        Stage stage = new_stage(run);
        Error error;
        if (!stage_prepare(&stage, run->files.items[i], &error))
            ok = !complain(&error);
        stage_free(&stage);
    }
    return ok;
}

static void narrate(const Runner *runner, const char *words)
{
    Text text = {0};
    text_printf(&text, "[%8.3f s] ", (double)runner->sim->now / 1e9);
    text_printable(&text, words);
    text_add(&text, "\n");
    text_flush(&text, stdout);
}

static cJSON *new_result(const char *name, const char *file, Verdict verdict, const char *message)
{
    cJSON *result = cJSON_CreateObject();
    cJSON_AddStringToObject(result, "name", name);
    cJSON_AddStringToObject(result, "file", file);
    cJSON_AddStringToObject(result, "verdict", verdicts[verdict]);
    if (*message)
        cJSON_AddStringToObject(result, "message", message);
    return result;
}

static cJSON *play(Run *run, Stage *stage, const char *file)
{
    Text why = {0};
    while (stage->scenario.running && stage_goes_on(stage))
        server_turn(stage->server);
    run->signal = stage->signal;
    Verdict verdict = stage_finish(stage, &why);
    if (stage->scenario.running) {
        summary_unfinished(&stage->scenario, &why);
        verdict = MAX(verdict, VERDICT_FAILED);
    }
    const Sim *sim = stage->runner->sim;
    cJSON *result = new_result(stage->name, file, verdict, text_string(&why));
    cJSON_AddStringToObject(result, "board", sim->board->name);
    cJSON_AddNumberToObject(result, "time_ns", (double)sim->now);
    cJSON_AddItemToObject(result, "notices", catalog_notices(sim));
    text_free(&why);
    return result;
}

/* NULL if it could not start. */
static cJSON *run_one(Run *run, const char *file, Error *error)
{
    Stage stage = new_stage(run);
    cJSON *result = NULL;
    if (stage_prepare(&stage, file, error)) {
        stage.runner->update_frames = run->update_frames;
        stage.runner->say = run->files.count == 1 && !run->quiet ? narrate : NULL;
        if (stage_start(&stage, error))
            result = play(run, &stage, file);
    }
    stage_free(&stage);
    return result;
}

static void print_result(const Run *run, const cJSON *result)
{
    Text text = {0};
    if (result_passed(result) && run->quiet)
        return;
    text_add(&text, result_passed(result) ? "pass  " : "FAIL  ");
    text_printable(&text, result_text(result, "name"));
    text_add(&text, " (");
    text_duration(&text, (Nanos)result_number(result, "time_ns") / US(1) * US(1));
    text_add(&text, ")\n");
    summary_lines(result_text(result, "message"), "", &text);
    text_flush(&text, stdout);
}

static void record(Run *run, size_t index, cJSON *result)
{
    run->results[index] = result;
    while (run->printed < run->files.count && run->results[run->printed])
        print_result(run, run->results[run->printed++]);
}

static void work(void *self, size_t index, Text *out)
{
    Run *run = self;
    Error error;
    const char *file = run->files.items[index];
    cJSON *result = run_one(run, file, &error);
    if (!result)
        result = new_result(file, file, VERDICT_INVALID, error.text);
    if (!run->signal)
        json_write(out, result, false);
    cJSON_Delete(result);
}

static void collect(void *self, size_t index, const Text *text)
{
    Run *run = self;
    Error error;
    const char *file = run->files.items[index];
    cJSON *result = text ? json_parse_plain(text->data, text->size, &error) : NULL;
    record(run, index,
           result ? result : new_result(file, file, VERDICT_INVALID, "the simulator died\n"));
}

static bool write_reports(const Run *run, const cJSON *results, Error *error)
{
    Text text = {0};
    results_write_junit(results, &text);
    bool ok = !run->junit || file_write(run->junit, text.data, text.size, error);
    text_free(&text);
    return ok;
}

static int conclude(Run *run)
{
    cJSON *results = results_new("run");
    cJSON *notices = cJSON_CreateArray();
    size_t passed = 0;
    size_t ended = 0;
    int status = EXIT_PASSED;
    for (size_t i = 0; i < run->files.count; i++) {
        cJSON *result = run->results[i];
        if (!result)
            continue;
        ended++;
        passed += result_passed(result);
        if (!result_passed(result))
            status = MAX(status, strcmp(result_text(result, "verdict"), "error") ? EXIT_FAILED
                                                                                 : EXIT_INVALID);
        summary_merge_notices(notices, json_get(result, "notices"));
        cJSON_AddItemToArray((cJSON *)json_get(results, "results"), result);
    }
    Text text = {0};
    if (!run->quiet) {
        summary_mistakes(notices, NULL, &text);
        summary_assumptions(notices, &text);
    }
    text_printf(&text, "%zu passed, %zu failed", passed, ended - passed);
    if (ended < run->files.count)
        text_printf(&text, ", %zu skipped", run->files.count - ended);
    text_add(&text, "\n");
    text_flush(&text, stdout);
    Error error;
    if (!write_reports(run, results, &error))
        status = complain(&error);
    cJSON_Delete(notices);
    cJSON_Delete(results);
    return run->signal ? EXIT_SIGNAL + run->signal : status;
}

static int run_all(Run *run, const List *operands)
{
    Error error;
    double jobs = run->board.window ? 1 : (double)processor_count();
    if (!option_value("jobs", run->jobs, &(Type)INTEGER(1, 1024), &jobs, &error))
        return complain(&error);
    for (size_t i = 0; i < operands->count; i++) {
        if (!scenario_files_add(operands->items[i], &run->files, &error))
            return complain(&error);
    }
    if (run->files.count == 0)
        return usage_error(&run_subcommand, "name a scenario, or a folder of them");
    if (run->files.count > 1 && recorders_wanted(&run->board.recorders))
        return usage_error(&run_subcommand, "a recording is of one scenario, and these are %zu",
                           run->files.count);
    run->results = allocate(run->files.count * sizeof(cJSON *));
    if (run->files.count == 1) {
        cJSON *result = run_one(run, run->files.items[0], &error);
        if (!result)
            return complain(&error);
        record(run, 0, result);
    } else if (check_all(run)) {
        run->signal = pool_run(&(Pool){run->files.count, (size_t)jobs, run, work, collect});
    } else {
        return EXIT_INVALID;
    }
    return conclude(run);
}

static int run_main(int argc, char **argv)
{
    Run run = {0};
    List operands = {0};
    const OptionGroup groups[] = {{"Options", run_options, &run},
                                  {"Board options", board_options, &run.board},
                                  {"Recording", recorder_options, &run.board.recorders},
                                  {0}};
    options_parse(&run_subcommand, groups, argc, argv, false, &operands);
    if (run.board.scenario)
        list_add(&operands, (void *)run.board.scenario);
    int status = run_all(&run, &operands);
    free(run.results);
    scenario_files_free(&run.files);
    board_options_free(&run.board);
    list_free(&operands);
    return status;
}

const Subcommand run_subcommand = {
    "run", "Run scenarios and give a verdict", "SCENARIO|DIR... [OPTIONS]",
    "Each scenario gets a board of its own, in virtual time unless there is a window. A folder\n"
    "stands for every scenario below it. All are checked for mistakes before any runs.",
    run_main};
