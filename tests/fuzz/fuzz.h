/* What the libFuzzer targets share. Each fuzz_NAME.c is one; tools/fuzz builds and runs them. */
#pragma once

#include "models/boards/boards.h"
#include "sim/io/json.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The input, taken from the front. Past its end every number is 0. */
typedef struct {
    const uint8_t *data;
    size_t size;
} Input;

uint32_t input_number(Input *input, size_t bytes);
uint32_t input_below(void *input, uint32_t limit);
Text input_text(const Input *input); /* a copy of the rest, to free */

/* The board that FUZZ_BOARD names, for the targets that run once for each. */
const Board *fuzz_board(void);
/* Reads every property and draws the picture, as a client might at any moment. */
void fuzz_look_at(Sim *sim, bool draw);
/*
 * Parses a file's content. It returns NULL for one that could name a file outside the present
 * folder, which is an empty one of our own but for a small picture, a.png.
 */
cJSON *fuzz_confined_json(const Input *input);

#define INVARIANT(holds) ((holds) ? (void)0 : fuzz_broken(#holds))
_Noreturn void fuzz_broken(const char *invariant);
