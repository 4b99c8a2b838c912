#include "sim/script/witness.h"

#include "sim/core/parse.h"
#include "sim/io/png.h"

#include <stdio.h>
#include <string.h>
#include <zlib.h>

static void add_once(List *list, const void *item)
{
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i] == item)
            return;
    }
    list_add(list, (void *)item);
}

static void note_fired(Witness *witness, const Fault *fault, Nanos time)
{
    add_once(&witness->faults, fault);
    witness->fired = MIN(witness->fired, time);
}

static void on_fault(void *self, const Fault *fault)
{
    Witness *witness = self;
    for (size_t i = 0; i < witness->sim->buses.count; i++) {
        if (fault->self == witness->sim->buses.items[i])
            return;
    }
    if (fault->active)
        note_fired(witness, fault, witness->sim->now);
}

/* The host may take the board down itself: by a reset command, or by a pin such as PROJ_ON. */
static bool is_ordered_down(const Witness *witness)
{
    bool ordered = witness->last_write && strstr(witness->last_write->name, "reset");
    for (size_t i = 0; i < witness->sim->wires.count; i++) {
        const Wire *wire = witness->sim->wires.items[i];
        ordered |= wire->property->role == ROLE_INPUT && wire->property->initial == 1 &&
                   !wire_high(wire) &&
                   (strncmp(wire->name, "pin.", 4) == 0 || strcmp(wire->name, "board.power") == 0);
    }
    return ordered;
}

static void look_for_alarm(void *self, const Sim *sim)
{
    Witness *witness = self;
    double errors = property_get(witness->error_count);
    bool ready = property_get(witness->is_ready) != 0;
    if (errors > witness->errors || (witness->was_ready && !ready && !is_ordered_down(witness))) {
        if (witness->alarm_count < WITNESS_ALARMS_MAX) {
            witness->alarms[witness->alarm_count].raised = sim->now;
            witness->alarms[witness->alarm_count].read = NEVER;
        }
        witness->alarm_count++;
    }
    witness->ready = ready ? MIN(witness->ready, sim->now) : witness->ready;
    witness->last_write = ready ? witness->last_write : NULL;
    witness->errors = errors;
    witness->was_ready = ready;
}

static bool tells_of_errors(const Witness *witness, const Command *command)
{
    Error none;
    for (size_t i = 0; i < witness->sim->command_sets.count && command; i++) {
        const CommandSet *set = witness->sim->command_sets.items[i];
        if (set->error_reads && name_index(command->name, set->error_reads, "", &none) >= 0)
            return witness->errors > 0 || !witness->was_ready;
    }
    return false;
}

static void on_transfer(void *self, const Transfer *transfer)
{
    Witness *witness = self;
    if (transfer->fault)
        note_fired(witness, transfer->fault, MIN(transfer->start, witness->sim->now));
    if (!transfer->by_host)
        return;
    if (transfer->command)
        add_once(&witness->commands, transfer->command);
    if (transfer->command && !transfer->command->read)
        witness->last_write = transfer->command;
    uLong crc = crc32_z(witness->traffic, &(uint8_t){(uint8_t)transfer->outcome}, 1);
    crc = crc32_z(crc, transfer->tx, transfer->tx_size);
    witness->traffic = (uint32_t)crc32_z(crc, transfer->rx, transfer->rx_size);
    size_t alarms = (size_t)MIN(witness->alarm_count, WITNESS_ALARMS_MAX);
    if (alarms > 0 && witness->alarms[alarms - 1].read == NEVER &&
        tells_of_errors(witness, transfer->command)) {
        for (size_t i = 0; i < alarms; i++)
            witness->alarms[i].read = MIN(witness->alarms[i].read, transfer->end);
    }
    if (witness->observer.event)
        look_for_alarm(witness, witness->sim);
}

static void release(void *self)
{
    Witness *witness = self;
    list_free(&witness->commands);
    list_free(&witness->faults);
}

const Witness *witness_attach(Sim *sim, bool alarms)
{
    Error none;
    Witness *witness = sim_allocate(sim, sizeof *witness);
    *witness =
        (Witness){{witness, on_transfer, .fault = on_fault}, sim, .fired = NEVER, .ready = NEVER};
    if (alarms) {
        witness->error_count = property_find(sim, "board.error_count", &none);
        witness->is_ready = property_find(sim, "board.ready", &none);
        witness->errors = property_get(witness->error_count);
        witness->observer.event = look_for_alarm;
    }
    list_add(&sim->observers, &witness->observer);
    sim_on_free(sim, release, witness);
    return witness;
}

enum { WIDTH = 240 };

/* Each pixel is the mean of the mirrors behind it. */
static void shrink(const Picture *mirrors, Picture *small)
{
    for (uint32_t i = 0; i < small->width * small->height; i++) {
        uint32_t x = i % WIDTH;
        uint32_t y = i / WIDTH;
        uint32_t left = x * mirrors->width / WIDTH;
        uint32_t columns = MAX((x + 1) * mirrors->width / WIDTH - left, 1);
        uint32_t top = y * mirrors->height / small->height;
        uint32_t rows = MAX((y + 1) * mirrors->height / small->height - top, 1);
        uint32_t sums[3] = {0};
        for (uint32_t row = top; row < top + rows; row++) {
            const uint8_t *rgb = picture_at(mirrors, left, row);
            for (uint32_t at = 0; at < columns * 3; at++)
                sums[at % 3] += rgb[at];
        }
        for (size_t channel = 0; channel < 3; channel++)
            picture_at(small, x, y)[channel] = (uint8_t)(sums[channel] / rows / columns);
    }
}

static void add_base64(const Text *bytes, Text *out)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < bytes->size; at += 3) {
        size_t count = MIN(bytes->size - at, 3);
        uint8_t group[3] = {0};
        memcpy(group, bytes->data + at, count);
        uint32_t bits = (uint32_t)(group[0] << 16 | group[1] << 8 | group[2]);
        for (size_t i = 0; i < 4; i++)
            text_append(out, i <= count ? &digits[bits >> (18 - 6 * i) & 63] : "=", 1);
    }
}

/* Most cases of a campaign end in the dark, and drawing that would be a good part of their cost. */
static uLong crc_of_black(const Display *display)
{
    static const uint8_t row[PICTURE_SIDE_MAX * 3];
    uLong crc = 0;
    for (uint32_t y = 0; y < display->rows; y++)
        crc = crc32_z(crc, row, (size_t)display->columns * 3);
    return crc;
}

static void add_frame(Sim *sim, cJSON *result)
{
    Display *display = &sim->display;
    Error none;
    const Picture *mirrors =
        property_get(property_find(sim, "dmd.lit", &none)) != 0 ? display_picture(display) : NULL;
    Picture small = {WIDTH,
                     WIDTH * display->rows / (display->columns * (display->diamond ? 2 : 1))};
    Text png = {0};
    Text coded = {0};
    small.rgb = allocate(picture_bytes(&small));
    if (mirrors)
        shrink(mirrors, &small);
    png_encode(&small, &png);
    add_base64(&png, &coded);
    cJSON_AddNumberToObject(result, "frame_crc32",
                            (double)(mirrors ? crc32_z(0, mirrors->rgb, picture_bytes(mirrors))
                                             : crc_of_black(display)));
    cJSON_AddStringToObject(result, "frame_png", text_string(&coded));
    picture_free(&small);
    text_free(&png);
    text_free(&coded);
}

static void add_names(cJSON *result, const char *key, const List *items)
{
    cJSON *names = cJSON_AddArrayToObject(result, key);
    for (size_t i = 0; i < items->count; i++)
        cJSON_AddItemToArray(names, cJSON_CreateString(*(const char *const *)items->items[i]));
}

void witness_report(const Witness *witness, bool frame, cJSON *result)
{
    add_names(result, "commands", &witness->commands);
    add_names(result, "faults", &witness->faults);
    if (frame)
        add_frame(witness->sim, result);
}
