#include "models/flash/batch.h"

enum { HEADER = 4, DELAY_SIZE = 8 };

static void add_step(Text *list, BatchKind kind, uint8_t opcode, const uint8_t *payload,
                     size_t size)
{
    uint8_t header[HEADER] = {(uint8_t)kind, opcode};
    store_le(header + 2, 2, size);
    text_append(list, header, sizeof header);
    if (size > 0)
        text_append(list, payload, size);
}

void batch_add_command(Text *list, uint8_t opcode, const uint8_t *payload, size_t size)
{
    add_step(list, BATCH_COMMAND, opcode, payload, size);
}

void batch_add_delay(Text *list, Nanos delay)
{
    uint8_t payload[DELAY_SIZE];
    store_le(payload, sizeof payload, delay);
    add_step(list, BATCH_DELAY, 0, payload, sizeof payload);
}

BatchKind batch_next(Span list, uint32_t *offset, BatchStep *step)
{
    uint8_t header[HEADER];
    *step = (BatchStep){0};
    if (*offset >= list.size)
        return BATCH_END;
    if (!span_read(list, *offset, header, sizeof header))
        return BATCH_CORRUPT;
    size_t size = load_le(header + 2, 2);
    if (size > BATCH_PAYLOAD_MAX || !span_read(list, *offset + HEADER, step->payload, size))
        return BATCH_CORRUPT;
    *offset += HEADER + (uint32_t)size;
    if (header[0] == BATCH_COMMAND) {
        step->opcode = header[1];
        step->size = size;
        return BATCH_COMMAND;
    }
    Nanos delay = load_le(step->payload, DELAY_SIZE);
    if (header[0] != BATCH_DELAY || size != DELAY_SIZE || delay > BATCH_DELAY_MAX)
        return BATCH_CORRUPT;
    step->delay = delay;
    return BATCH_DELAY;
}
