/*
 * A list of commands kept in flash. Each step is a kind (0 command, 1 delay), an opcode, a payload
 * size (2) and the payload; a delay's payload is its nanoseconds (8).
 */
#pragma once

#include "models/flash/span.h"
#include "sim/core/text.h"

enum { BATCH_PAYLOAD_MAX = 256 };
#define BATCH_DELAY_MAX SECONDS(3600)

typedef enum { BATCH_COMMAND, BATCH_DELAY, BATCH_END, BATCH_CORRUPT } BatchKind;

typedef struct {
    uint8_t opcode;
    size_t size;
    uint8_t payload[BATCH_PAYLOAD_MAX];
    Nanos delay;
} BatchStep;

void batch_add_command(Text *list, uint8_t opcode, const uint8_t *payload, size_t size);
void batch_add_delay(Text *list, Nanos delay);

/* For built-in content: BATCH_ADD(&list, 0x05, 0x02) is an opcode with its payload. */
#define BATCH_ADD(list, opcode, ...)                                                               \
    batch_add_command(list, opcode, (const uint8_t[]){__VA_ARGS__},                                \
                      sizeof(const uint8_t[]){__VA_ARGS__})

/* Reads the step at `offset`, which starts at 0, and moves that past it. */
BatchKind batch_next(Span list, uint32_t *offset, BatchStep *step);
