#include "models/dlpc230/layout.h"

#include "models/flash/rle.h"
#include "models/video/pattern.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const c230_block_ids[BLOCK_COUNT] = {"MAIN", "OPTS", "MODE", "BTCH", "SCRP", "SPLS"};
const char *const c230_data_types[] = {"whole",      "application", "options",  "system-modes",
                                       "batch-sets", "scratchpad",  "splashes", NULL};
const char *const c230_source_names[] = {"external", "test-pattern", "splash", "none", NULL};
const char *const c230_port_names[] = {"parallel", "openldi", NULL};

static const char *const start_modes[] = {"standby", "display", NULL};
static const char *const alternates[] = {"", "test-pattern", "splash", NULL};

const Field c230_option_fields[] = {
    TEST_FIELDS(1, true),
    {"start-mode", AT(2, 0), 1, CHOICE(start_modes)},
    {"auto-recover", AT(2, 1), 1, FLAG, .initial = true},
    {"alternate-source", AT(2, 2), 2, CHOICE(alternates), .initial = SOURCE_SPLASH},
    {"alternate-splash", AT(3, 0), 3, INTEGER(0, SPLASHES_MAX - 1)},
    {"alternate-pattern", AT(3, 4), 4, CHOICE(pattern_names), .initial = PATTERN_SOLID},
    {"alternate-color", AT(4, 0), 3, CHOICE(color_names), .initial = COLOR_WHITE},
    {"dmd-id", AT(5, 0), 32, HEX(UINT32_MAX)},
    {"counter-minimum", AT(9, 0), 16, INTEGER(0, UINT16_MAX)},
    {"counter-maximum", AT(11, 0), 16, INTEGER(0, UINT16_MAX), .initial = 255},
    {"photo-feedback-frames", AT(13, 0), 8, INTEGER(1, 255), .initial = 5},
    {"pwm-temperatures", AT(17, 0), 8, INTEGER(-128, 127), .repeat = PWM_POINTS, .stride = 3},
    {"pwm-duties", AT(18, 0), 16, INTEGER(0, 1024), .repeat = PWM_POINTS, .stride = 3},
    {"adc-channels", AT(33, 0), 8, INTEGER(0, 255), .initial = ADC_UNASSIGNED, .repeat = ADC_SLOTS,
     .stride = 1},
    {0},
};

/* A bin or a de-gamma table of 0 ends its list. */
const Field c230_system_mode_fields[] = {
    {"frame-rate", AT(1, 0), 16, REAL(10, 480, "Hz"), 0.125, .initial = 60},
    {"red", AT(3, 0), 8, INTEGER(0, 100), .initial = 100},
    {"green", AT(4, 0), 8, INTEGER(0, 100), .initial = 100},
    {"blue", AT(5, 0), 8, INTEGER(0, 100), .initial = 100},
    {"max-temperature", AT(6, 0), 8, INTEGER(0, 127), .initial = 127},
    {"first-pulsed-bin", AT(7, 0), 8, INTEGER(0, BINS_MAX), .initial = BINS_MAX},
    {"de-gammas", AT(9, 0), 16, REAL(0.1, 10, NULL), 0.01, .repeat = GAMMAS_MAX, .stride = 2},
    {"bins", AT(33, 0), 16, REAL(0.01, 100, "%"), 0.01, .repeat = BINS_MAX, .stride = 2},
    {0},
};

/* DLPU048E 10.3 names these fields, but gives neither their order nor their widths. */
const Field c230_scratchpad_fields[] = {
    {"crc", AT(1, 0), 32, HEX(UINT32_MAX)},
    {"size", AT(5, 0), 32, INTEGER(0, UINT32_MAX)},
    {"block-number", AT(9, 0), 32, INTEGER(0, UINT32_MAX)},
    {"patch", AT(13, 0), 16, INTEGER(0, UINT16_MAX)},
    {"minor", AT(15, 0), 8, INTEGER(0, 255)},
    {"major", AT(16, 0), 8, INTEGER(0, 255)},
    {0},
};

/* The initial values are TI's example timing for this DMD (DLPS201D table 6-1). */
const Field c230_external_fields[] = {
    {"port", AT(1, 0), 8, CHOICE(c230_port_names)},
    {"width", AT(2, 0), 16, INTEGER(1, 4096), .initial = 1152},
    {"height", AT(4, 0), 16, INTEGER(1, 4096), .initial = 576},
    {"frame-rate", AT(6, 0), 16, REAL(10, 480, "Hz"), 0.125, .initial = 60},
    {"pixel-clock", AT(8, 0), 16, REAL(1, 1000, "MHz"), 0.125, .initial = 44.375},
    {"tolerance", AT(10, 0), 8, INTEGER(1, 100), .initial = 10},
    {0},
};

/* Parameters that are all 0 stand for those of pattern_default(). */
const Field c230_pattern_fields[] = {
    {"pattern", AT(1, 0), 8, CHOICE(pattern_names), .initial = PATTERN_COLOR_BARS},
    {"foreground", AT(2, 4), 3, CHOICE(color_names), .initial = COLOR_WHITE},
    {"background", AT(2, 0), 3, CHOICE(color_names), .initial = COLOR_BLACK},
    {"parameters", AT(3, 0), 16, INTEGER(0, UINT16_MAX), .repeat = 4, .stride = 2},
    {0},
};

const Field c230_splash_fields[] = {{"index", AT(1, 0), 8, INTEGER(0, SPLASHES_MAX - 1)}, {0}};

const Field *c230_field(const Field *fields, const char *name)
{
    for (; fields->name; fields++) {
        if (fields->name[0] == name[0] && strcmp(fields->name, name) == 0)
            return fields;
    }
    abort();
}

uint32_t c230_get_at(const Field *field, const uint8_t *record, size_t index)
{
    size_t first = field->bit / 8U;
    uint64_t bits = load_le(record + first + index * field->stride, field_end(field) - first);
    return (uint32_t)(bits >> field->bit % 8 & ((UINT64_C(1) << field->width) - 1));
}

uint32_t c230_get(const Field *fields, const uint8_t *record, const char *name)
{
    return c230_get_at(c230_field(fields, name), record, 0);
}

void c230_put_at(const Field *field, uint8_t *record, size_t index, double value)
{
    double scale = field->scale != 0 ? field->scale : 1;
    double span = ldexp(1, field->width);
    double lowest = field->type.min < 0 ? span / -2 : 0;
    double counts = fmin(fmax(round(value / scale), lowest), lowest + span - 1);
    Error never;
    field_put(field, record + index * field->stride, counts * scale, &never);
}

void c230_put(const Field *fields, uint8_t *record, const char *name, double value)
{
    c230_put_at(c230_field(fields, name), record, 0, value);
}

void c230_put_initials(const Field *fields, uint8_t *record)
{
    for (const Field *field = fields; field && field->name; field++) {
        for (size_t i = 0; field->initial != 0 && i < MAX(field->repeat, 1U); i++)
            c230_put_at(field, record, i, field->initial);
    }
}

size_t c230_record_size(const Field *fields)
{
    size_t size = 0;
    for (const Field *field = fields; field && field->name; field++)
        size = MAX(size, field_end(field) + (MAX(field->repeat, 1U) - 1) * field->stride);
    return size;
}

bool c230_splash_decode(Span item, Picture *picture)
{
    uint8_t kind = 0;
    span_read(item, 0, &kind, 1);
    Span data = span_part(item, 1, item.size);
    if (kind != SPLASH_CARD)
        return rle_decode(kind == SPLASH_PICTURE ? data : (Span){0}, picture);

    char card[128] = "";
    span_read(data, 0, card, MIN(data.size, sizeof card - 2));
    const char *title = card + 3;
    picture_resize(picture, SPLASH_SIDE_MAX, SPLASH_SIDE_MAX / 2);
    paint_card(picture, title, title + strlen(title) + 1, (Color)load_le((uint8_t *)card, 3));
    return true;
}

/*
 * As DLPU048E 10.3.1 has it, the CRC covers the words after the size up to the end of the sector,
 * each with its bytes reversed. The polynomial is assumed.
 */
void c230_scratchpad_seal(uint8_t scratchpad[SCRATCHPAD_BYTES])
{
    enum { COVERED_FROM = 8 };
    uint32_t crc = 0;
    for (const uint8_t *at = scratchpad + COVERED_FROM; at < scratchpad + SCRATCHPAD_BYTES; at += 4)
        crc = crc32_add(crc, (const uint8_t[]){at[3], at[2], at[1], at[0]}, 4);
    c230_put(c230_scratchpad_fields, scratchpad, "size", SCRATCHPAD_BYTES - COVERED_FROM);
    c230_put(c230_scratchpad_fields, scratchpad, "crc", crc);
}

bool c230_content_write(const Content *content, Memory *flash, Error *error)
{
    /* Room to spare, so that a block can be replaced by a larger one. */
    static const size_t reserves[BLOCK_COUNT] = {
        [BLOCK_BATCH_SETS] = 16000, [BLOCK_SCRATCHPAD] = 4000, [BLOCK_SPLASHES] = 1000000};
    static const char code[] = "dlpsim stands in for the main application";

    Text application = {0};
    uint8_t version[4];
    store_le(version, sizeof version, content->version);
    text_append(&application, version, sizeof version);
    text_add(&application, code);

    Text options = {0};
    items_add(&options, content->options, OPTIONS_BYTES);
    items_add(&options, text_string(&content->defaults), content->defaults.size);
    items_add(&options, text_string(&content->actions), content->actions.size);

    const Text *blocks[BLOCK_COUNT] = {&application,         &options, &content->system_modes,
                                       &content->batch_sets, NULL,     &content->splashes};
    ImageTable table = {LAYOUT_FAMILY, content->structure_version};
    bool fits = true;
    for (size_t i = 0; fits && i < BLOCK_COUNT; i++)
        fits =
            image_add(flash, &table, c230_block_ids[i], blocks[i] ? text_string(blocks[i]) : NULL,
                      blocks[i] ? blocks[i]->size : 0, reserves[i], error);
    if (fits) {
        memory_write(flash, table.blocks[BLOCK_SCRATCHPAD].address,
                     text_string(&content->scratchpad), content->scratchpad.size);
        image_write_table(flash, &table);
    }
    text_free(&application);
    text_free(&options);
    return fits;
}

void c230_content_free(Content *content)
{
    Text *texts[] = {&content->defaults,   &content->actions,  &content->system_modes,
                     &content->batch_sets, &content->splashes, &content->scratchpad};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        text_free(texts[i]);
}
