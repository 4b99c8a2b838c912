/* What the DLPC230-Q1's suites share. */
#pragma once

#include "models/boards/boards.h"
#include "sim/core/parse.h"
#include "tests/unit/rig.h"

#include <string.h>

#define SAME ck_assert_str_eq
#define ERRORS(names) ck_assert_str_eq(get_text("board.errors"), names)

static inline void await_ready(void)
{
    until("board.ready", 1, SECONDS(2));
}

static inline void boot(const Board *board)
{
    rig_start(board);
    await_ready();
}

/* The same, with one strap or setting changed. */
static inline void boot_with(const char *property, double value)
{
    rig_new(&dlpc230_board);
    set(property, value);
    sim_start(sim);
    await_ready();
}

static inline void cycle(const char *input)
{
    set(input, 0);
    run_for(MS(10));
    set(input, 1);
    await_ready();
}

/* A named command with a raw payload. Returns the reply's bytes, or the name of the refusal. */
static inline const char *call_bytes(const char *name, const uint8_t *payload, size_t size)
{
    static Call call;
    static Text reply;
    const CommandSet *commands = NULL;
    call = (Call){.payload_size = size};
    memcpy(call.payload, payload, size);
    call.command = command_find(sim, name, &commands, &call.error);
    ck_assert_msg(call.command, "%s", call.error.text);
    Nanos limit = sim->now + SECONDS(100);
    CallStatus status;
    while ((status = commands->call(commands->self, &call)) == CALL_WAITING && call.wake < limit)
        sim_run_until(sim, call.wake);
    if (status != CALL_DONE)
        return status == CALL_REFUSED ? call.refusal : call.error.text;
    text_truncate(&reply, 0);
    text_hex(&reply, call.reply, call.reply_size);
    return text_string(&reply);
}

static inline const char *call(const char *name, const char *payload)
{
    uint8_t bytes[CALL_BYTES_MAX];
    size_t size = 0;
    Error error;
    ck_assert_msg(parse_bytes(payload, bytes, sizeof bytes, &size, &error), "%s", error.text);
    return call_bytes(name, bytes, size);
}

#define DO(name, payload) ck_assert_str_eq(call(name, payload), "")

static inline void display(const Board *board)
{
    boot(board);
    DO("operating-mode", "01");
}

/* Runs a built-in batch set, and selects the kind of source that it describes. */
static inline void show(const char *batch_set, const char *source)
{
    DO("execute-batch-command-set", batch_set);
    DO("source-select", source);
}

static inline const char *diagnostic(unsigned start, unsigned count)
{
    return call_bytes("diagnostic-status", (const uint8_t[]){(uint8_t)start, 0, (uint8_t)count, 0},
                      4);
}

/* 0xRRGGBB */
static inline uint32_t mirror(uint32_t x, uint32_t y)
{
    const uint8_t *rgb = picture_at(display_picture(&sim->display), x, y);
    return (uint32_t)(rgb[0] << 16 | rgb[1] << 8 | rgb[2]);
}

#define STARTS(text, start)                                                                        \
    do {                                                                                           \
        const char *whole = text;                                                                  \
        ck_assert_msg(strncmp(whole, start, strlen(start)) == 0, "%s is not %s", whole, start);    \
    } while (0)
