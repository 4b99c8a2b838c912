/*
 * What the window knows of the board: its tables, and the latest values and picture. All of it
 * comes from replies, in which any member may be missing or of the wrong kind.
 */
#pragma once

#include "sim/core/picture.h"
#include "sim/io/json.h"

/* A status or an input. */
typedef struct {
    const char *name, *help, *unit;
    const cJSON *row; /* in the table of properties */
    bool input;
    bool binary; /* a flag or a level */
    double number;
    Text text, before; /* the value, and what it was until it last changed */
    double changed;    /* when that was, by the wall clock */
    size_t panel;      /* which shows it, from 1; 0 until the sidebar has looked */
} Reading;

typedef struct {
    char board[64];
    cJSON *properties, *faults, *errors; /* the rows that `list` gives */
    List readings;
    Nanos time;
    char clock[32];
    bool paused;
    Text caption;

    Picture picture; /* one pixel for each mirror; its pixels are `pixels` */
    Text pixels;
    uint64_t pictures; /* rises whenever they differ */
    bool black;
    uint32_t planes;
} Model;

/* Members of a reply or a row: "" or 0 if there is none. */
const char *member_text(const cJSON *object, const char *key);
double member_number(const cJSON *object, const char *key);
Nanos member_whole(const cJSON *object, const char *key);
const cJSON *row_named(const cJSON *rows, const char *name);
/* The next part of text that `separator` divides, without spaces before it. False at the end. */
bool next_part(const char **cursor, char separator, Text *part);

void model_take_properties(Model *model, cJSON *rows);
void model_take_values(Model *model, const cJSON *values, double now);
/* May swap `attachment` for other memory. True if the picture differs from the last. */
bool model_take_picture(Model *model, const cJSON *reply, Text *attachment);
void model_free(Model *model); /* leaves it empty */

const Reading *model_reading(const Model *model, const char *name); /* NULL if there is none */
const char *model_text(const Model *model, const char *name);
double model_number(const Model *model, const char *name);
bool model_has_fault(const Model *model, const char *name);
double model_speed(const Model *model); /* 0 for the virtual clock */
/* Of the inputs and settings among `values`, a new object of those that are not as by default. */
cJSON *model_departures(const Model *model, const cJSON *values);
