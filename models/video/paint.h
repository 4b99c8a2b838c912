/*
 * Drawing, for test patterns and the boards' built-in content. Everything is clipped to the
 * picture. Shapes have smooth edges; their coordinates count from the top left corner of the first
 * pixel.
 */
#pragma once

#include "sim/core/picture.h"
#include "sim/core/text.h"

typedef uint32_t Color; /* 0xRRGGBB */

typedef struct {
    uint32_t x, y, width, height;
} Rect;

typedef struct {
    float x, y;
} Point;

Rect rect_clip(Rect rect, uint32_t width, uint32_t height); /* all zeros if nothing is left */

static inline void paint_pixel(uint8_t *pixel, Color color)
{
    pixel[0] = (uint8_t)(color >> 16);
    pixel[1] = (uint8_t)(color >> 8);
    pixel[2] = (uint8_t)color;
}

void paint_fill(Picture *picture, Color color);
void paint_rect(Picture *picture, Rect rect, Color color);
void paint_gradient(Picture *picture, Rect rect, Color top, Color bottom);
void paint_line(Picture *picture, Point from, Point to, float thickness, Color color);
void paint_disc(Picture *picture, Point center, float radius, Color color);
void paint_diamond(Picture *picture, Point center, float radius, Color color);

/* One line of capitals, digits and " +-./:!<>", centred on a point. Small letters become capitals.
 */
void paint_text(Picture *picture, Point center, float height, const char *text, Color color);

/* A ready splash at the picture's own size: an emblem of mirrors, a title and a line below it. */
void paint_card(Picture *picture, const char *title, const char *subtitle, Color accent);
/* Appends a card as rle_encode() would, at a quarter of the cost: it never holds all the pixels. */
void paint_coded_card(uint32_t width, uint32_t height, const char *title, const char *subtitle,
                      Color accent, Text *out);
