#include "tests/fuzz/fuzz.h"

#include "sim/io/encoding.h"
#include "sim/io/png.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

uint32_t input_number(Input *input, size_t bytes)
{
    bytes = MIN(bytes, input->size);
    uint32_t number = (uint32_t)load_le(input->data, bytes);
    input->data += bytes;
    input->size -= bytes;
    return number;
}

uint32_t input_below(void *input, uint32_t limit)
{
    return input_number(input, limit <= 256 ? 1 : 2) % limit;
}

Text input_text(const Input *input)
{
    Text text = {0};
    text_append(&text, input->data, input->size);
    return text;
}

const Board *fuzz_board(void)
{
    Error error;
    const Board *board =
        board_find(getenv("FUZZ_BOARD") ? getenv("FUZZ_BOARD") : "dlpc230", &error);
    INVARIANT(board);
    return board;
}

void fuzz_look_at(Sim *sim, bool draw)
{
    Text text = {0};
    for (size_t i = 0; i < sim->properties.count; i++) {
        const Property *property = sim->properties.items[i];
        if (property->role == ROLE_STATUS)
            property_format(property, &text);
    }
    for (size_t i = 0; recent_at(&sim->recent, i); i++)
        transfer_format(recent_at(&sim->recent, i), 16, &text);
    if (draw)
        display_picture(&sim->display);
    text_free(&text);
}

static char folder[] = "/tmp/dlpsim-fuzz-XXXXXX";

static void leave_folder(void)
{
    unlink("a.png");
    rmdir(folder);
}

static void enter_folder(void)
{
    static bool entered;
    Error error;
    uint8_t pixels[2 * 2 * 3] = {255, 0, 0, 0, 255, 0, 0, 0, 255, 9, 9, 9};
    if (entered)
        return;
    entered = true;
    INVARIANT(mkdtemp(folder) && chdir(folder) == 0 &&
              png_save("a.png", &(Picture){2, 2, pixels}, &error));
    setenv("PATH", folder, 1);
    atexit(leave_folder);
}

static bool is_confined(const cJSON *node)
{
    const char *text = node->valuestring;
    bool confined = !text || (!strpbrk(text, "/\\") && text[0] != '-' && text[0] != '.');
    for (const cJSON *child = node->child; child && confined; child = child->next)
        confined = is_confined(child);
    return confined;
}

cJSON *fuzz_confined_json(const Input *input)
{
    Error error;
    Text text = input_text(input);
    enter_folder();
    cJSON *json = text_decode(&text, &error) ? json_parse(text.data, &error) : NULL;
    text_free(&text);
    if (json && is_confined(json))
        return json;
    cJSON_Delete(json);
    return NULL;
}

void fuzz_broken(const char *invariant)
{
    fprintf(stderr, "this does not hold: %s\n", invariant);
    abort();
}
