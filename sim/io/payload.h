/* A command's parameters from JSON, as steps and the batch lists of manifests give them. */
#pragma once

#include "sim/core/command.h"
#include "sim/core/parse.h"
#include "sim/io/json.h"

/* Starts as all zeros. */
typedef struct {
    uint8_t bytes[CALL_BYTES_MAX];
    size_t size;
} Payload;

/* NULL if there is none; the others are then offered to `nearest`, if that is not NULL. */
const Field *field_named(const Field *fields, const char *name, Nearest *nearest);

/* From an object of fields, or NULL. The field `excused` may be absent even if it is required. */
bool payload_pack(Payload *payload, const Command *command, const cJSON *with, const Field *excused,
                  Error *error);
bool payload_put_bytes(Payload *payload, size_t start, const cJSON *given, Error *error);
