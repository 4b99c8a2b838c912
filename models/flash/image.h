/*
 * The container of dlpsim's own flash layouts, for controllers whose real layout is unpublished.
 * Numbers are little-endian.
 *
 *   Sector 0, the table: "DLPSIMFL", format (2), block count (2), family (4 characters),
 *     version (4), then for each block its identifier (4 characters), address (4) and
 *     capacity (4), then the CRC-32 of all that.
 *   Each block: identifier (4), data size (4), CRC-32 of the data (4), the data.
 *
 * Blocks are whole sectors, in rising order, and carry their own size and CRC, so one can be erased
 * and written again, with other content up to its capacity, while the table stays as it is.
 */
#pragma once

#include "models/flash/span.h"
#include "sim/core/text.h"

enum { IMAGE_FORMAT = 1, IMAGE_BLOCKS_MAX = 64, IMAGE_BLOCK_HEADER = 12, IMAGE_FAMILY_AT = 12 };

typedef struct {
    char id[5];                 /* printable, ended by a NUL */
    uint32_t address, capacity; /* of its sectors, the header included */
} ImageBlock;

typedef struct {
    char family[5];   /* which controller it is for */
    uint32_t version; /* the family's own, of the layout inside its blocks */
    size_t count;
    ImageBlock blocks[IMAGE_BLOCKS_MAX];
} ImageTable;

typedef enum {
    IMAGE_GOOD,
    IMAGE_BLANK,   /* erased */
    IMAGE_FOREIGN, /* not this container or not this block: a vendor's image, or garbage */
    IMAGE_NEWER,   /* a format that this version does not know */
    IMAGE_CORRUPT, /* a bad CRC, or a size or address that cannot be */
} ImageStatus;

const char *image_status_name(ImageStatus status); /* "good", "blank", ... */

/* Leaves the table empty unless it is good. The caller checks the family and the version. */
ImageStatus image_read_table(Span flash, ImageTable *table);
const ImageBlock *image_find(const ImageTable *table, const char *id); /* or NULL */
uint32_t image_end(const ImageTable *table); /* the address after the last block */

/*
 * Finds a block's data, and the CRC that its header states if `crc` is not NULL. The first reads
 * only the header; the second also reads the data and compares. Unless the block is good, `data` is
 * empty. A NULL block counts as blank.
 */
ImageStatus image_open(Span flash, const ImageBlock *block, Span *data, uint32_t *crc);
ImageStatus image_verify(Span flash, const ImageBlock *block, Span *data, uint32_t *crc);

/*
 * Writing, into an erased memory: start from `ImageTable table = {"FAMI", version}`, add each
 * block, then write the table. A block gets room for at least `reserve` bytes of data; with NULL
 * `data` it is left blank. Adding fails when the memory or the table is full.
 */
bool image_add(Memory *flash, ImageTable *table, const char *id, const void *data, size_t size,
               size_t reserve, Error *error);
void image_write_table(Memory *flash, const ImageTable *table);

/* Several items in one block, such as batch lists or pictures: each is its size (4) and bytes. */
enum { ITEMS_MAX = 256 };

void items_add(Text *items, const void *bytes, size_t size);
size_t items_count(Span items);
bool items_find(Span items, size_t index, Span *item); /* false if there is none */
