/*
 * From a frame's bytes in flash to its picture. A frame is the addresses of its 20 planes; a plane
 * is a byte count and that much code (plane.h).
 *
 * The planes' colours and weights belong to the DMD sequence, whose format is unpublished, so both
 * are assumed. A pixel's light is its share of the weights, and its level is that light coded for a
 * monitor.
 */
#pragma once

#include "models/fpga/image.h"
#include "models/fpga/plane.h"
#include "sim/core/picture.h"

enum { FRAME_PLANES = 20, PLANE_GROUPS = 3, GROUP_PLANES = 8 }; /* the last group has four */

/* They keep the order, from lightest to heaviest, that was estimated from one real picture. */
extern const uint8_t usual_weights[FRAME_PLANES];

enum { LIGHT_FULL = 127 }; /* seven bits, so that a vector can look a level up in eight steps */

/* How planes become pixels. A group's values add up to at most LIGHT_FULL. */
typedef struct {
    uint8_t value[FRAME_PLANES];       /* the light that a plane adds where it is lit */
    uint8_t channel[PLANE_GROUPS];     /* where it adds it: 0, 1 and 2, in any order */
    uint8_t levels[3][LIGHT_FULL + 1]; /* of each channel, by its light; 0 stays 0 */
    bool flip_x, flip_y;
} Shading;

/* `gain` is the light of red, green and blue with all their planes lit, from 0 to 1. */
Shading shading_of(const uint8_t weights[FRAME_PLANES], const uint8_t channel[PLANE_GROUPS],
                   const double gain[3]);
Shading usual_shading(void); /* the usual weights, in red, green and blue at full brightness */

/* Both give the same pixels. The first uses AVX2 where the processor has it. */
typedef enum { PATH_BEST, PATH_PORTABLE } DrawPath;

const char *draw_path_name(DrawPath path); /* "avx2" or "portable" */

typedef struct {
    const FlashView *flash;
    Grid grid;
    uint32_t address;
} Frame;

/* False if a pointer, a count or the code is bad. `size` gets the bytes that the frame takes. */
bool frame_check(const Frame *frame, uint32_t *size, Error *error);
/* One pixel for each mirror. A bad frame gives false and black. */
bool frame_draw(const Frame *frame, const Shading *shading, DrawPath path, Picture *mirrors,
                Error *error);
/* The same for one plane, in white. Only the flips of `shading` count. */
bool frame_draw_plane(const Frame *frame, const Shading *shading, uint32_t plane, Picture *mirrors,
                      Error *error);
