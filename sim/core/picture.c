#include "sim/core/picture.h"

#include <stdlib.h>
#include <string.h>

void picture_resize(Picture *picture, uint32_t width, uint32_t height)
{
    if (picture->rgb && picture->width == width && picture->height == height)
        return;
    picture->width = width;
    picture->height = height;
    picture->rgb = reallocate(picture->rgb, picture_bytes(picture));
}

void picture_free(Picture *picture)
{
    free(picture->rgb);
    *picture = (Picture){0};
}

void picture_project(const Picture *mirrors, bool diamond, Picture *projected)
{
    picture_resize(projected, mirrors->width * (diamond ? 2 : 1), mirrors->height);
    if (!diamond) {
        memcpy(projected->rgb, mirrors->rgb, picture_bytes(mirrors));
        return;
    }
    for (uint32_t y = 0; y < mirrors->height; y++) {
        uint32_t shift = y % 2;
        memset(picture_at(projected, 0, y), 0, 3);
        for (uint32_t x = shift; x < projected->width; x++)
            memcpy(picture_at(projected, x, y), picture_at(mirrors, (x - shift) / 2, y), 3);
    }
}

const Picture *display_picture(Display *display)
{
    if (!display->drawn.rgb || display->drawn_revision != display->revision) {
        picture_resize(&display->drawn, display->columns, display->rows);
        display->draw(display->self, &display->drawn);
        display->drawn_revision = display->revision;
    }
    return &display->drawn;
}

bool display_plane(const Display *display, uint32_t plane, Picture *mirrors, Error *error)
{
    if (display->planes == 0)
        return refuse(error, "this board has no bit planes to show");
    if (plane >= display->planes)
        return refuse(error, "there is no plane %u: a frame has planes 0 to %u", plane,
                      display->planes - 1);
    picture_resize(mirrors, display->columns, display->rows);
    display->draw_plane(display->controller, plane, mirrors);
    return true;
}
