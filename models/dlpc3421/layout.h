/*
 * The DLPC3421's flash. TI's layout is unpublished, so this one is ours: an image (flash/image.h)
 * with a block for each data type of command DEh.
 *
 * The splash area is an image of its own, with a block for each picture, so that all pictures or
 * one can be replaced. The user's blocks lie at the end of the flash and are plain bytes, with no
 * header. A block that a build leaves out is "collapsed".
 */
#pragma once

#include "models/flash/image.h"

#define DLPC3421_FAMILY "3421"
enum { DLPC3421_LAYOUT = 1, DLPC3421_FLASH_SIZE = 8 << 20, DLPC3421_SPLASH_SIDE_MAX = 854 };

typedef enum {
    PICO_APPLICATION, /* the 7-bit I2C address, then the version as D2h gives it (4) */
    PICO_BUILD,       /* the version as D9h gives it (4) */
    PICO_BATCHES,     /* items: batch lists */
    PICO_LOOKS,       /* items: a header as 26h gives it (15), then the number of a sequence */
    PICO_SEQUENCES,   /* items: a header as 26h gives it (15) */
    PICO_DEGAMMAS,    /* items: what each level becomes (256) */
    PICO_CCAS,        /* items: gains of red, green and blue, in 256ths (2 each) */
    PICO_LUTS,        /* empty */
    PICO_SPLASHES,
    PICO_CALIBRATION, /* the first of the user's blocks */
    PICO_SCRATCHPAD,  /* and three more */
    PICO_BLOCKS = PICO_SCRATCHPAD + 4,
} PicoBlock;

enum {
    PICO_HEADER_SIZE = 15,
    PICO_TICKS_PER_SECOND = 15000000,
    PICO_RATE_MIN = 10,
    PICO_RATE_MAX = 400
};

/* Where the blocks are. One that is left out has no capacity. */
typedef struct {
    uint32_t address[PICO_BLOCKS], capacity[PICO_BLOCKS];
} PicoMap;

extern const char *const pico_type_names[]; /* of DEh's data types, for CHOICE() */
const char *pico_block_name(PicoBlock block);

/* An image for another controller is foreign. */
ImageStatus pico_read_map(Span flash, PicoMap *map);
/* Verifies one of the blocks before the splash area. */
ImageStatus pico_open(Span flash, const PicoMap *map, PicoBlock block, Span *data);
Span pico_splash_area(Span flash, const PicoMap *map);

/* The results of the precheck, DDh. */
enum { PRECHECK_SIZE = BIT(0), PRECHECK_COLLAPSED = BIT(1), PRECHECK_IDENTIFIER = BIT(2) };

typedef struct {
    uint32_t address, size;
    uint8_t missing; /* why there is no such place: a precheck result */
    bool read_only;
} PicoRegion;

/* The place that DEh's four bytes select. */
PicoRegion pico_region(Span flash, const PicoMap *map, const uint8_t *selector);

/* What an image is made from. */
typedef struct {
    uint8_t address;
    uint8_t software_version[4], build_version[4];
    Text items[PICO_SPLASHES + 1]; /* of the blocks that hold items; splashes are coded pictures */
    uint32_t splash_room;          /* the least that each splash's place holds */
    uint32_t user_sizes[PICO_BLOCKS - PICO_CALIBRATION];
} PicoContent;

PicoContent pico_content_new(void); /* with no items yet */
void pico_content_free(PicoContent *content);

/* Duty cycles are in percent. Each look gets a sequence of its own, for up to `fastest` Hz. */
void pico_add_look(PicoContent *content, const double *duty, double fastest);
void pico_add_degamma(PicoContent *content, double gamma);
void pico_add_cca(PicoContent *content, const double *gains);

/* Into an erased flash. Each kind of item that `content` has none of gets the built-in ones. */
bool pico_content_write(PicoContent *content, Memory *flash, Error *error);
void pico_write_built_in(Memory *flash);
