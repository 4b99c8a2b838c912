/* Turns the words of a `dlpsim ctl` command line into a step. */
#pragma once

#include "sim/io/json.h"

typedef struct {
    cJSON *step;
    const char *input;  /* the file to attach, or NULL */
    const char *output; /* where the reply's attachment goes, or NULL */
} Order;

/* The caller deletes `order->step`, also after a failure. */
bool order_from_words(const List *words, Order *order, Error *error);
