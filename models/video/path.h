/*
 * The picture path from a source to the mirrors: geometry, then tone. TI's scaling filters are
 * unpublished, so each mirror takes the source pixel under its centre (assumed). That is exact when
 * sizes match and when pixels are doubled.
 */
#pragma once

#include "models/video/paint.h"

/* The steps, in the order they act. All zeros stretches the whole source over the whole array. */
typedef struct {
    Rect crop;   /* the part of the source to show, clipped to it; all of it if that leaves none */
    bool rotate; /* a quarter turn anticlockwise */
    int32_t shift_x, shift_y; /* right and down, in source pixels; what is uncovered is black */
    bool flip_x, flip_y;      /* left with right, top with bottom */
    bool diamond;             /* the array's odd rows sit half a mirror to the right */
} Placement;

/* Fills `mirrors` at the size that it has. An empty source gives black. */
void picture_place(const Picture *source, const Placement *placement, Picture *mirrors);

/* Pictures are coded for a monitor: the light is the level to this power. */
#define MONITOR_GAMMA 2.2

/* What each level of red, green and blue becomes. */
typedef struct {
    uint8_t levels[3][256];
} Tone;

/* 255 x gain x (level / 255) ^ gamma, rounded and limited. Gains and a gamma of 1 change nothing.
 */
Tone tone_curve(double gamma, double red_gain, double green_gain, double blue_gain);
void tone_apply(const Tone *tone, Picture *picture);

/* The total of R + G + B over the part of the window that lies in the picture. */
uint64_t picture_sum(const Picture *picture, Rect window);
