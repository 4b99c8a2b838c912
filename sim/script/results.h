/*
 * The results of scenarios or of a campaign's cases, as one JSON document from which every report
 * is made. Each of its "results" has a "name", a "file", a "verdict" and perhaps a "message".
 */
#pragma once

#include "sim/io/json.h"

enum { RESULTS_VERSION = 1 };

/* `kind` is "run" or "campaign". */
cJSON *results_new(const char *kind);

/* A member's value, or "" or 0. */
const char *result_text(const cJSON *result, const char *key);
double result_number(const cJSON *result, const char *key);
bool result_passed(const cJSON *result);

void results_write_junit(const cJSON *results, Text *out);

/* Users' text, for XML and HTML. What neither can hold comes out as U+FFFD. */
void text_markup(Text *out, const char *string);
