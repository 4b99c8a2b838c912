#include "frontend/cli/stage.h"

#include "frontend/cli/fault_option.h"
#include "models/boards/boards.h"
#include "sim/script/catalog.h"
#include "sim/script/summary.h"
#include "sim/script/supply.h"
#include "tools/flash/format.h"

#include <signal.h>

#define AT_OPTION(member) offsetof(BoardOptions, member)

const Option board_options[] = {
    {"board", "NAME", AT_OPTION(setup.board), "The board; `dlpsim list boards` names them"},
    {"flash", "FILE[@ADDRESS]", AT_OPTION(setup.flash),
     "An image or a manifest in place of the built-in content; repeatable", .repeats = true},
    {"set", "KEY=VALUE", AT_OPTION(setup.settings), "Set a property before power-up; repeatable",
     .repeats = true},
    {"config", "FILE", AT_OPTION(setup.config), "Settings from a JSON file"},
    {"load", "FILE", AT_OPTION(setup.load), "Start from a snapshot"},
    {"scenario", "FILE", AT_OPTION(scenario), "A scenario to run on the board"},
    {"fault", "NAME[@TIME]", AT_OPTION(faults),
     "Inject a fault; ,KEY=VALUE may follow, as in ,for=5ms; repeatable", .repeats = true},
    {"clock", "MODE", AT_OPTION(clock), "virtual, realtime, or a speed such as 10x"},
    {"video", "FILE", AT_OPTION(video),
     "External video: a PNG, 'DIR/*.png', Y4M or raw RGB; - is a pipe"},
    {"video-size", "WxH", AT_OPTION(video_size), "The size of raw RGB frames"},
    {"video-loop", NULL, AT_OPTION(video_loop), "Start the video again at its end"},
    {"window", NULL, AT_OPTION(window), "Show the board in a window"},
    {"strict", NULL, AT_OPTION(strict), "Fail if the host makes a mistake"},
    {"out", "DIR", AT_OPTION(out), "Put the files that steps write here"},
    {0},
};

void board_options_free(BoardOptions *options)
{
    list_free(&options->faults);
    list_free(&options->setup.flash);
    list_free(&options->setup.settings);
}

static bool compile_faults(Stage *stage, Error *error)
{
    const List *given = &stage->options->faults;
    cJSON *steps = cJSON_CreateArray();
    bool ok = true;
    for (size_t i = 0; i < given->count && ok; i++)
        ok = cJSON_AddItemToArray(steps, fault_option_step(given->items[i], error));
    stage->faults.sim = stage->runner->sim;
    if (ok)
        return script_from_file(&stage->faults, "--fault", steps, error);
    cJSON_Delete(steps);
    return within(error, "--fault: ");
}

static bool inject_faults(Stage *stage, Error *error)
{
    Task task = {.passive = true};
    task_start(&task, stage->runner, &stage->faults);
    bool ok = task.verdict == VERDICT_PASSED || refuse(error, "--fault: %s", task.message.data);
    task_free(&task);
    return ok;
}

bool stage_prepare(Stage *stage, const char *scenario, Error *error)
{
    const BoardOptions *options = stage->options;
    cJSON *root = scenario ? json_load(scenario, error) : NULL;
    Setup setup = options->setup;
    setup.find_board = board_named;
    setup.build_flash = flash_build_quietly;
    if ((scenario && !root) || !(stage->runner = setup_board(&setup, scenario, root, error))) {
        cJSON_Delete(root);
        return false;
    }
    Runner *runner = stage->runner;
    double strict = 0;
    const char *name = cJSON_GetStringValue(json_get(root, "name"));
    json_option(root, "strict", &(Type)FLAG, &strict, error);
    stage->name = name ? name : scenario;
    stage->strict = options->strict || strict != 0;
    stage->script.sim = runner->sim;
    runner->output_directory = options->out;
    if ((root && !script_from_file(&stage->script, scenario, root, error)) ||
        !compile_faults(stage, error))
        return false;
    const char *clock = options->clock ? options->clock : stage->default_clock;
    return (clock_parse(clock ? clock : "realtime", &runner->clock.speed, error) ||
            within(error, "--clock: ")) &&
           (!options->window || window_check(error));
}

static bool start_video(const Stage *stage, Error *error)
{
    const BoardOptions *options = stage->options;
    VideoFile file = {options->video, .loop = options->video_loop};
    if (!options->video)
        return true;
    return ((!options->video_size ||
             video_size_parse(options->video_size, &file.width, &file.height, error)) &&
            supply_start(stage->runner, &file, error)) ||
           within(error, "--video: ");
}

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)loop;
    (void)events;
    ((Stage *)watcher->data)->signal = watcher->signum;
}

static void watch_signals(Stage *stage)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(numbers) && !stage->own_signals; i++) {
        struct sigaction old;
        /* Under nohup, we and the programs that we start outlive the terminal. */
        if (numbers[i] == SIGHUP && sigaction(SIGHUP, NULL, &old) == 0 && old.sa_handler == SIG_IGN)
            continue;
        ev_signal_init(&stage->signals[i], on_signal, numbers[i]);
        stage->signals[i].data = stage;
        ev_signal_start(server_loop(stage->server), &stage->signals[i]);
    }
}

/* The board waits for its window, so that nothing is missed. */
static bool open_window(Stage *stage, Error *error)
{
    Clock *clock = &stage->runner->clock;
    if (!window_open(&stage->window, stage->server, stage->address, stage->token, error))
        return false;
    clock->paused = true;
    clock->pause_at = stage->runner->sim->now;
    while (server_connections(stage->server) == 0 && stage->window.open && !stage->signal)
        server_turn(stage->server);
    clock->paused = false;
    return stage->window.open || stage->signal || refuse(error, "the window could not be opened");
}

bool stage_start(Stage *stage, Error *error)
{
    const BoardOptions *options = stage->options;
    stage->server = server_new(stage->runner);
    watch_signals(stage);
    if ((stage->listens || options->window) &&
        !(stage->address = server_listen(stage->server, stage->listen, stage->token, error)))
        return false;
    if (!recorders_open(&stage->recorders, &options->recorders, stage->runner, error))
        return false;
    sim_start(stage->runner->sim);
    if (!inject_faults(stage, error) || !start_video(stage, error) ||
        (options->window && !open_window(stage, error)))
        return false;
    stage->scenario.passive = !stage->drives;
    task_start(&stage->scenario, stage->runner, &stage->script);
    return true;
}

bool stage_goes_on(const Stage *stage)
{
    return !stage->signal && !stage->runner->quitting;
}

void stage_finish_scenario(Stage *stage)
{
    Clock *clock = &stage->runner->clock;
    stage->scenario.passive = false;
    while (stage->scenario.running && stage_goes_on(stage)) {
        *clock = (Clock){.changes = clock->changes};
        server_turn(stage->server);
    }
}

void stage_release_signals(Stage *stage)
{
    for (size_t i = 0; i < COUNT_OF(stage->signals) && stage->server; i++)
        ev_signal_stop(server_loop(stage->server), &stage->signals[i]);
}

static Verdict add_trouble(const Error *error, Text *why)
{
    summary_lines(error->text, "", why);
    return VERDICT_INVALID;
}

Verdict stage_finish(Stage *stage, Text *why)
{
    const Sim *sim = stage->runner->sim;
    Verdict verdict = stage->scenario.verdict;
    Error error;
    if (verdict != VERDICT_PASSED)
        summary_failure(&stage->scenario, why);
    if (stage->scenario.running) {
        summary_unfinished(&stage->scenario, why);
        verdict = VERDICT_FAILED;
    }
    if (stage->strict && property_get(property_find(sim, "board.mistakes", &error)) > 0) {
        cJSON *notices = catalog_notices(sim);
        summary_mistakes(notices, STRICT_HEADING, why);
        cJSON_Delete(notices);
        verdict = MAX(verdict, VERDICT_FAILED);
    }
    if (!supply_check(stage->runner, &error))
        verdict = add_trouble(&error, why);
    if (!recorders_close(&stage->recorders, &error))
        verdict = add_trouble(&error, why);
    return verdict;
}

int stage_conclude(Stage *stage)
{
    Text text = {0};
    Verdict verdict = stage_finish(stage, &text);
    cJSON *notices = catalog_notices(stage->runner->sim);
    if (!stage->strict)
        summary_mistakes(notices, NULL, &text);
    summary_assumptions(notices, &text);
    cJSON_Delete(notices);
    text_flush(&text, stderr);
    return (int)verdict;
}

void stage_free(Stage *stage)
{
    window_close(&stage->window);
    stage_release_signals(stage);
    server_free(stage->server);
    task_free(&stage->scenario);
    script_free(&stage->faults);
    script_free(&stage->script);
    recorders_free(&stage->recorders);
    runner_free(stage->runner);
}
