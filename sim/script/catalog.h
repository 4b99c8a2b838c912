/* What a board has, as JSON: for `dlpsim list`, the manual's reference pages and clients. */
#pragma once

#include "sim/core/sim.h"

#include <cjson/cJSON.h>

extern const char *const catalog_topics[]; /* NULL-ended */

/* An array of objects, each with a "name". `topic` is an index into the list above. */
cJSON *catalog_build(const Sim *sim, int topic);
cJSON *catalog_notices(const Sim *sim);
