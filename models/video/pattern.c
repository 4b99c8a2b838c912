#include "models/video/pattern.h"

#include <string.h>

const char *const pattern_names[] = {"solid",          "horizontal-ramp",
                                     "vertical-ramp",  "horizontal-lines",
                                     "diagonal-lines", "vertical-lines",
                                     "grid",           "checkerboard",
                                     "color-bars",     NULL};
const char *const color_names[] = {"black",   "red",    "green", "blue", "cyan",
                                   "magenta", "yellow", "white", NULL};

Color color_of(unsigned code)
{
    static const Color colors[] = {0x000000, 0xFF0000, 0x00FF00, 0x0000FF,
                                   0x00FFFF, 0xFF00FF, 0xFFFF00, 0xFFFFFF};
    return colors[code % COUNT_OF(colors)];
}

Pattern pattern_default(PatternKind kind)
{
    static const uint16_t parameters[PATTERN_COUNT][4] = {
        [PATTERN_HORIZONTAL_RAMP] = {0, 255}, [PATTERN_VERTICAL_RAMP] = {0, 255},
        [PATTERN_HORIZONTAL_LINES] = {2, 14}, [PATTERN_DIAGONAL_LINES] = {31, 31},
        [PATTERN_VERTICAL_LINES] = {2, 14},   [PATTERN_GRID] = {2, 30, 2, 30},
        [PATTERN_CHECKERBOARD] = {8, 4},
    };
    Pattern pattern = {(uint8_t)kind, COLOR_WHITE, COLOR_BLACK};
    memcpy(pattern.parameters, parameters[kind % PATTERN_COUNT], sizeof pattern.parameters);
    return pattern;
}

static Color ramp(const Pattern *pattern, uint32_t at, uint32_t size)
{
    uint32_t last = MAX(size - 1, 1);
    uint32_t start = MIN(pattern->parameters[0], 255);
    uint32_t end = MIN(pattern->parameters[1], 255);
    uint32_t level = (start * (last - at) + end * at + last / 2) / last;
    return color_of(pattern->foreground) & level * 0x010101;
}

static bool on_line(const uint16_t *widths, uint32_t at)
{
    return widths[0] > 0 && at % ((uint32_t)widths[0] + widths[1]) < widths[0];
}

/* A line advances one spacing across for each spacing down, and is one pixel thick. */
static bool on_diagonal(const uint16_t *spacings, uint32_t x, uint32_t y)
{
    uint64_t across = spacings[0] + 1U;
    uint64_t down = spacings[1] + 1U;
    uint64_t period = across * down;
    uint64_t right = x % across * down;
    uint64_t below = y % down * across;
    return (right + below) % period < MAX(across, down) ||
           (right + period - below) % period < MAX(across, down);
}

static Color color_at(const Pattern *pattern, const Picture *picture, uint32_t x, uint32_t y)
{
    static const uint8_t bars[] = {COLOR_WHITE,   COLOR_YELLOW, COLOR_CYAN, COLOR_GREEN,
                                   COLOR_MAGENTA, COLOR_RED,    COLOR_BLUE, COLOR_BLACK};
    const uint16_t *p = pattern->parameters;
    bool foreground = true;
    switch (pattern->kind) {
    case PATTERN_SOLID:
        break;
    case PATTERN_HORIZONTAL_RAMP:
        return ramp(pattern, x, picture->width);
    case PATTERN_VERTICAL_RAMP:
        return ramp(pattern, y, picture->height);
    case PATTERN_HORIZONTAL_LINES:
        foreground = on_line(p, y);
        break;
    case PATTERN_DIAGONAL_LINES:
        foreground = on_diagonal(p, x, y);
        break;
    case PATTERN_VERTICAL_LINES:
        foreground = on_line(p, x);
        break;
    case PATTERN_GRID:
        foreground = on_line(p, y) || on_line(p + 2, x);
        break;
    case PATTERN_CHECKERBOARD:
        foreground = (x * p[0] / picture->width + y * p[1] / picture->height) % 2 == 0;
        break;
    case PATTERN_COLOR_BARS:
        return color_of(bars[x * COUNT_OF(bars) / picture->width]);
    default:
        return 0;
    }
    return color_of(foreground ? pattern->foreground : pattern->background);
}

void pattern_draw(const Pattern *pattern, Picture *picture)
{
    uint32_t width = picture->width;
    uint32_t height = picture->height;
    for (uint32_t y = 0; y < height; y++) {
        for (uint32_t x = 0; x < width; x++) {
            bool edge = x == 0 || y == 0 || x == width - 1 || y == height - 1;
            paint_pixel(picture_at(picture, x, y),
                        pattern->border && edge ? 0xFFFFFF : color_at(pattern, picture, x, y));
        }
    }
}
