/* Text decoding, JSON, a scenario's head and every kind of step, up to the point of running. */
#include "tests/fuzz/fuzz.h"

#include "sim/script/setup.h"

static const Board *find_board(const char *name, Error *error)
{
    return name ? board_find(name, error) : boards[0];
}

static bool build_nothing(const Board *board, const char *manifest, Memory *flash, Error *error)
{
    (void)board;
    (void)flash;
    return refuse(error, "%s is not there", manifest);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const Setup setup = {.find_board = find_board, .build_flash = build_nothing};
    Error error = {.text = ""};
    cJSON *root = fuzz_confined_json(&(Input){data, size});
    Runner *runner = root ? setup_board(&setup, "s.json", root, &error) : NULL;
    if (!runner) {
        cJSON_Delete(root);
        return 0;
    }
    Script script = {.sim = runner->sim};
    INVARIANT(script_from_file(&script, "s.json", root, &error) || error.text[0] == 's');
    script_free(&script);
    runner_free(runner);
    return 0;
}
