/*
 * What a property, a fault's parameter or a command's field may hold. Every value except bytes
 * and text travels as a double: a flag is 0 or 1, a duration is nanoseconds, a choice is its index.
 */
#pragma once

#include "sim/core/error.h"
#include "sim/core/text.h"

typedef enum {
    TYPE_INTEGER,
    TYPE_HEX, /* an integer that people read in hex */
    TYPE_FLAG,
    TYPE_REAL,
    TYPE_DURATION,
    TYPE_FREQUENCY,
    TYPE_CHOICE,
    TYPE_BYTES,
    TYPE_TEXT,
} TypeKind;

typedef struct {
    TypeKind kind;
    double min, max;
    const char *unit;
    const char *const *choices; /* NULL-ended; "" leaves a number unnamed */
} Type;

/* clang-format off */
#define INTEGER(low, high) {.kind = TYPE_INTEGER, .min = (low), .max = (high)}
#define HEX(high) {.kind = TYPE_HEX, .max = (high)}
#define LEVEL INTEGER(0, 1)
#define FLAG {.kind = TYPE_FLAG, .max = 1}
#define REAL(low, high, name) {.kind = TYPE_REAL, .min = (low), .max = (high), .unit = (name)}
#define DURATION(low, high) {.kind = TYPE_DURATION, .min = (double)(low), .max = (double)(high)}
#define FREQUENCY(low, high) {.kind = TYPE_FREQUENCY, .min = (low), .max = (high), .unit = "Hz"}
#define CHOICE(names) {.kind = TYPE_CHOICE, .choices = (names)}
#define BYTES {.kind = TYPE_BYTES}
#define TEXT {.kind = TYPE_TEXT}
/* clang-format on */

static inline bool type_is_numeric(const Type *type)
{
    return type->kind < TYPE_BYTES;
}

/* Reads any spelling of a value, without checking its range. */
bool type_parse(const Type *type, const char *text, double *value, Error *error);
bool type_check(const Type *type, double value, Error *error);
const char *type_choice(const Type *type, double value); /* NULL if it has no name */
void type_format(const Type *type, double value, Text *out);
void type_describe(const Type *type, Text *out); /* "0 to 255", "standby | display" */
