/*
 * The nine test patterns that TI's controllers share. Their numbers and colours are documented
 * (DLPU048E table 8-108), and their parameters are those of TI's DLPC342x library. The geometry is
 * assumed: lines and checkers start with the foreground at the top left, diagonals run both ways,
 * and the colour bars fall in brightness from white to black.
 */
#pragma once

#include "models/video/paint.h"

/* With the meaning of each one's parameters. Widths and spacings are in pixels. */
typedef enum {
    PATTERN_SOLID,
    PATTERN_HORIZONTAL_RAMP,  /* level at the left, level at the right */
    PATTERN_VERTICAL_RAMP,    /* level at the top, level at the bottom */
    PATTERN_HORIZONTAL_LINES, /* foreground width, background width */
    PATTERN_DIAGONAL_LINES,   /* background between lines: across, down */
    PATTERN_VERTICAL_LINES,   /* foreground width, background width */
    PATTERN_GRID,             /* those of horizontal lines, then those of vertical lines */
    PATTERN_CHECKERBOARD,     /* checkers across, checkers down */
    PATTERN_COLOR_BARS,
    PATTERN_COUNT,
} PatternKind;

enum {
    COLOR_BLACK,
    COLOR_RED,
    COLOR_GREEN,
    COLOR_BLUE,
    COLOR_CYAN,
    COLOR_MAGENTA,
    COLOR_YELLOW,
    COLOR_WHITE,
};

extern const char *const pattern_names[]; /* "solid", "horizontal-ramp", ..., for CHOICE() */
extern const char *const color_names[];   /* "black", "red", ... */

Color color_of(unsigned code); /* of the low three bits */

typedef struct {
    uint8_t kind;                   /* an unknown one is black */
    uint8_t foreground, background; /* colour codes */
    bool border;                    /* white, one pixel wide */
    uint16_t parameters[4];         /* any values are safe */
} Pattern;

/* White on black, with parameters that show the pattern well. */
Pattern pattern_default(PatternKind kind);

/* Fills the picture, at the size that it has. */
void pattern_draw(const Pattern *pattern, Picture *picture);
