/*
 * The one way to report an error: a function takes an Error, writes a sentence into it and returns
 * false or NULL. Callers that know more (the file, the line, the key) put that in front.
 */
#pragma once

#include "sim/core/base.h"

typedef struct {
    char text[1024];
    int line; /* of the input at fault, until error_locate() has used it; else 0 */
} Error;

void error_set(Error *error, const char *format, ...) PRINTF_LIKE(2);
void error_prefix(Error *error, const char *format, ...) PRINTF_LIKE(2);
/* Puts "path:line: " or "path: " in front. */
void error_locate(Error *error, const char *path);

/* For `return refuse(error, "...")` and `return check(error) || within(error, "line 3: ")`. */
#define refuse(...) (error_set(__VA_ARGS__), false)
#define within(...) (error_prefix(__VA_ARGS__), false)
