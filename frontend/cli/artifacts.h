/* What a failed scenario leaves behind for whoever has to find out why. */
#pragma once

#include "frontend/cli/stage.h"

/*
 * Writes failure.txt, board.snapshot, frame.png and trace.txt to a folder below `parent` that is
 * named after the scenario's file, and returns that folder, to free. The stage has finished.
 */
char *artifacts_write(const Stage *stage, const char *file, const char *message, const char *parent,
                      Error *error);
