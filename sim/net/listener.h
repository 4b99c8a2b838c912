/* A listening socket: a Unix one that only its owner can use, or TCP. */
#pragma once

#include "sim/core/error.h"
#include "sim/core/text.h"

typedef struct {
    int fd;
    bool tcp;
    Text name;      /* what a client connects to, with the real port if 0 was asked for */
    Text directory; /* of a private socket */
} Listener;

/*
 * TCP beyond loopback needs `has_token`. A NULL `address` makes a Unix socket in a new private
 * folder. A socket left by a dead server is replaced; anything else at the path is left alone.
 */
bool listener_open(Listener *listener, const char *address, bool has_token, Error *error);
void listener_close(Listener *listener); /* removes what it made */
