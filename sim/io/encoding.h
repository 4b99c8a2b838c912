/* Text files as people really save them. */
#pragma once

#include "sim/core/error.h"
#include "sim/core/text.h"

/*
 * Turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark and with any line ends, into
 * UTF-8 with plain line feeds, in place. A legacy code page is refused, since it cannot be told
 * which one it is.
 */
bool text_decode(Text *text, Error *error);

/* The length of the UTF-8 character at `at`, or 0 if it is malformed. */
size_t utf8_length(const char *at);
