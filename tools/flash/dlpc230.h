/* Builds and explains the DLPC230-Q1's images: see docs/dlpc230-flash.md. */
#pragma once

#include "models/dlpc230/commands.h"
#include "tools/flash/manifest.h"

/* The commands of a product's main application, with the steps that only batch sets take. */
CommandSet c230_batch_commands(Table *table, Dlpc230Product product);

Dlpc230Product c230_product_of(const Board *board);
bool c230_build(FlashBuild *build, Error *error);
bool c230_inspect(const Board *board, const Memory *flash, Text *out, Error *error);
