/*
 * The last step of drawing, private to this folder. Planes run down the picture and pixels run
 * across it, so they are turned in tiles of 32 columns by 8 rows.
 */
#pragma once

#include "models/fpga/frame.h"

enum { TILE_COLUMNS = 32, TILE_ROWS = 8, PLANE_QUADS = FRAME_PLANES / 4 };

/* A byte is one column of one plane, with the top row in its highest bit. Here a 1 is lit. */
typedef struct {
    _Alignas(32) uint8_t bits[FRAME_PLANES][TILE_COLUMNS];
} Tile;

typedef struct {
    const Shading *shading;
    uint8_t sums[PLANE_QUADS][16]; /* of the values of each choice of four planes */
    /* The levels in rows of 16, each as its exclusive or with the row before. */
    uint8_t steps[3][LIGHT_FULL + 1];
} Palette;

Palette palette_of(const Shading *shading);

/* Writes the first `rows` rows, `stride` bytes apart. It may skip a dark tile. */
typedef void TilePainter(const Tile *tile, const Palette *palette, uint8_t *rgb, ptrdiff_t stride,
                         unsigned rows);

TilePainter *tile_painter(DrawPath path);
