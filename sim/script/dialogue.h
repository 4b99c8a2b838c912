/*
 * One client's requests and replies, as bytes and apart from any socket. A request is one step on
 * one line; if it has "attachment": N, then N bytes follow the line. Requests are answered in
 * order, one at a time.
 */
#pragma once

#include "sim/script/runner.h"

enum {
    DIALOGUE_LINE_MAX = 1 << 20,
    DIALOGUE_OUTPUT_MAX = 1 << 20,     /* with more than this unsent, no further request is taken */
    DIALOGUE_ATTACHED_MAX = 512 << 20, /* for all clients' unfinished attachments together */
};

/* Start from all zeros and the runner. */
typedef struct {
    Runner *runner;
    const char *token; /* until the client has sent it, nothing else is accepted; or NULL */
    Text input, output;
    bool over; /* the framing is lost or the token was wrong: send the output, then hang up */

    size_t taken;    /* bytes of the input that are dealt with */
    size_t searched; /* bytes after those that hold no line end */
    cJSON *request;
    bool attached;
    size_t attachment_size;
    Text attachment;
    bool started;
    Script script;
    Task task;
} Dialogue;

/* Answers what it can. Returns true if it stopped only to give others a turn. */
bool dialogue_pump(Dialogue *dialogue);
/* More input would be of use now. */
bool dialogue_hungry(const Dialogue *dialogue);
/* The last line of a client that has stopped sending needs no line end. */
void dialogue_end_input(Dialogue *dialogue);
void dialogue_free(Dialogue *dialogue);
