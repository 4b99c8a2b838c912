#include "sim/net/client/address.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

static bool parse_path(const char *text, Address *address, Error *error)
{
    struct sockaddr_un *local = (struct sockaddr_un *)&address->storage;
    if (!*text || strlen(text) >= sizeof local->sun_path)
        return refuse(error, "the socket path \"%s\" must have 1 to %zu characters", text,
                      sizeof local->sun_path - 1);
    local->sun_family = AF_UNIX;
    memcpy(local->sun_path, text, strlen(text) + 1);
    address->size = sizeof *local;
    return true;
}

bool address_parse(const char *text, Address *address, Error *error)
{
    *address = (Address){0};
    const char *colon = strrchr(text, ':');
    if (!colon || strchr(text, '/'))
        return parse_path(text, address, error);
    const char *port = colon + 1;
    if (!*port || strlen(port) > 5 || port[strspn(port, "0123456789")] ||
        strtol(port, NULL, 10) > 65535)
        return refuse(error, "%s: the port must be a number up to 65535", text);
    int bracket = text[0] == '[' && colon[-1] == ']';
    char host[256];
    snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * bracket, text + bracket);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    /* "localhost" may stand for two addresses, and server and client must pick the same. */
    bool loopback = !*host || strcmp(host, "localhost") == 0;
    int status = getaddrinfo(loopback ? "127.0.0.1" : host, port, &hints, &found);
    if (status != 0)
        return refuse(error, "%s: %s", text, gai_strerror(status));
    memcpy(&address->storage, found->ai_addr, found->ai_addrlen);
    address->size = found->ai_addrlen;
    freeaddrinfo(found);
    return true;
}

bool address_is_local(const Address *address)
{
    const void *storage = &address->storage;
    if (address->storage.ss_family == AF_INET)
        return ntohl(((const struct sockaddr_in *)storage)->sin_addr.s_addr) >> 24 == 127;
    if (address->storage.ss_family == AF_INET6)
        return memcmp(&((const struct sockaddr_in6 *)storage)->sin6_addr, &in6addr_loopback, 16) ==
               0;
    return true;
}

int address_connect(const Address *address)
{
    int fd = socket(address->storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    if (connect(fd, (const struct sockaddr *)&address->storage, address->size) != 0) {
        int cause = errno;
        close(fd);
        errno = cause;
        return -1;
    }
    if (address->storage.ss_family != AF_UNIX)
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return fd;
}
