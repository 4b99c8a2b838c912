/* Where a server listens: the path of a Unix socket, or HOST:PORT. A path has a slash or no colon.
 */
#pragma once

#include "sim/core/error.h"

#include <sys/socket.h>

typedef struct {
    struct sockaddr_storage storage;
    socklen_t size;
} Address;

bool address_parse(const char *text, Address *address, Error *error);
bool address_is_local(const Address *address); /* a Unix socket, or loopback */
/* A blocking socket, or -1 with errno set. */
int address_connect(const Address *address);
