#include "sim/net/client/link.h"

#include "sim/net/client/address.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool send_token(Link *link, const char *token, Error *error)
{
    Text step = {0};
    text_add(&step, "{\"token\":\"");
    for (const uint8_t *at = (const uint8_t *)token; *at; at++)
        text_printf(&step, *at < ' ' || *at == '"' || *at == '\\' ? "\\u%04X" : "%c", *at);
    text_add(&step, "\"}");
    bool ok = link_ask(link, step.data, NULL, error) &&
              (link_reply_ok(link) || refuse(error, "the server does not accept DLPSIM_TOKEN"));
    text_free(&step);
    return ok;
}

bool link_open(Link *link, const char *address, Error *error)
{
    *link = (Link){.fd = -1};
    const char *token = getenv("DLPSIM_TOKEN");
    Address parsed;
    if (!address && !(address = getenv("DLPSIM_SOCKET")))
        return refuse(error, "no server is named: give --connect, or set DLPSIM_SOCKET");
    if (!address_parse(address, &parsed, error))
        return false;
    if ((link->fd = address_connect(&parsed)) < 0)
        return refuse(error, "cannot connect to %s: %s; is `dlpsim serve` running?", address,
                      strerror(errno));
    if (!token || !*token || send_token(link, token, error))
        return true;
    link_close(link);
    return false;
}

void link_close(Link *link)
{
    if (link->fd >= 0)
        close(link->fd);
    text_free(&link->line);
    text_free(&link->attachment);
    text_free(&link->unread);
    link->fd = -1;
}

bool link_send(Link *link, const void *bytes, size_t size, Error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t sent = send(link->fd, (const char *)bytes + done, size - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return refuse(error, "the server has gone: %s", strerror(errno));
        done += sent < 0 ? 0 : (size_t)sent;
    }
    return true;
}

static bool read_some(const Link *link, Text *into, size_t most, Error *error)
{
    ssize_t got = recv(link->fd, text_reserve(into, most), most, 0);
    if (got == 0 || (got < 0 && errno != EINTR))
        return refuse(error, "the server has gone");
    text_grow(into, got < 0 ? 0 : (size_t)got);
    return true;
}

/* The server puts "attachment" last, so a line need not be parsed to find it. */
static size_t attachment_size(const Text *line)
{
    static const char key[] = ",\"attachment\":";
    size_t at = line->size - MIN(line->size, 1);
    while (at > 0 && line->data[at - 1] >= '0' && line->data[at - 1] <= '9')
        at--;
    bool found = at >= strlen(key) && memcmp(line->data + at - strlen(key), key, strlen(key)) == 0;
    return found ? strtoul(line->data + at, NULL, 10) : 0;
}

bool link_receive(Link *link, Error *error)
{
    enum { CHUNK = 16384, PIECE = 4 << 20 };
    Text *unread = &link->unread;
    const char *end = memchr(text_string(unread), '\n', unread->size);
    while (!end) {
        size_t searched = unread->size;
        if (!read_some(link, unread, CHUNK, error))
            return false;
        end = memchr(unread->data + searched, '\n', unread->size - searched);
    }
    text_truncate(&link->line, 0);
    text_truncate(&link->attachment, 0);
    text_append(&link->line, unread->data, (size_t)(end - unread->data));
    size_t size = attachment_size(&link->line);
    size_t here = MIN(size, unread->size - link->line.size - 1);
    text_append(&link->attachment, end + 1, here);
    text_consume(unread, link->line.size + 1 + here);
    while (link->attachment.size < size) {
        if (!read_some(link, &link->attachment, MIN(size - link->attachment.size, PIECE), error))
            return false;
    }
    return true;
}

bool link_ask(Link *link, const char *step, const Text *attachment, Error *error)
{
    Text *request = &link->line;
    text_truncate(request, 0);
    text_add(request, step);
    if (attachment && request->size > 0) {
        text_truncate(request, request->size - 1);
        text_printf(request, ",\"attachment\":%zu}", attachment->size);
    }
    text_add(request, "\n");
    return link_send(link, request->data, request->size, error) &&
           (!attachment || link_send(link, attachment->data, attachment->size, error)) &&
           link_receive(link, error);
}

bool link_reply_ok(const Link *link)
{
    return strncmp(text_string(&link->line), "{\"ok\":true", 10) == 0;
}
