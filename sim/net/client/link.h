/* A client's blocking connection to a server. It needs only libc and the core's Text. */
#pragma once

#include "sim/core/error.h"
#include "sim/core/text.h"

typedef struct {
    int fd;
    Text line;       /* the last reply, without its line end */
    Text attachment; /* that came with it, if any */
    Text unread;
} Link;

/* A NULL `address` means DLPSIM_SOCKET. DLPSIM_TOKEN is sent if it is set. */
bool link_open(Link *link, const char *address, Error *error);
void link_close(Link *link);

/* `bytes` is one or more whole requests, line ends and attachments included. */
bool link_send(Link *link, const void *bytes, size_t size, Error *error);
bool link_receive(Link *link, Error *error);
/* Sends one step, given as a JSON object without a line end, and takes its reply. */
bool link_ask(Link *link, const char *step, const Text *attachment, Error *error);
bool link_reply_ok(const Link *link);
