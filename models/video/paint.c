#include "models/video/paint.h"

#include "models/flash/rle.h"

#include <math.h>
#include <string.h>

Rect rect_clip(Rect rect, uint32_t width, uint32_t height)
{
    if (rect.x >= width || rect.y >= height || rect.width == 0 || rect.height == 0)
        return (Rect){0};
    return (Rect){rect.x, rect.y, MIN(rect.width, width - rect.x),
                  MIN(rect.height, height - rect.y)};
}

/* `weight` is the share of `to`, in 256ths. */
static Color mix(Color from, Color to, uint32_t weight)
{
    uint32_t red_blue = (from & 0xFF00FF) * (256 - weight) + (to & 0xFF00FF) * weight;
    uint32_t green = (from & 0x00FF00) * (256 - weight) + (to & 0x00FF00) * weight;
    return (red_blue >> 8 & 0xFF00FF) | (green >> 8 & 0x00FF00);
}

void paint_gradient(Picture *picture, Rect rect, Color top, Color bottom)
{
    rect = rect_clip(rect, picture->width, picture->height);
    size_t size = (size_t)rect.width * 3;
    for (uint32_t y = 0; y < rect.height; y++) {
        uint8_t *row = picture_at(picture, rect.x, rect.y + y);
        paint_pixel(row, mix(top, bottom, y * 256 / MAX(rect.height - 1, 1)));
        for (size_t done = 3; done < size; done *= 2)
            memcpy(row + done, row, MIN(done, size - done));
    }
}

void paint_rect(Picture *picture, Rect rect, Color color)
{
    paint_gradient(picture, rect, color, color);
}

void paint_fill(Picture *picture, Color color)
{
    paint_rect(picture, (Rect){0, 0, picture->width, picture->height}, color);
}

/* Paints a pixel whose centre lies `depth` inside a shape's edge. */
static void cover(uint8_t *pixel, float depth, Color color)
{
    if (depth >= 0.5F)
        paint_pixel(pixel, color);
    else if (depth > -0.5F)
        paint_pixel(pixel, mix((Color)(pixel[0] << 16 | pixel[1] << 8 | pixel[2]), color,
                               (uint32_t)((depth + 0.5F) * 256)));
}

/* The pixels within `reach` of the box that two points span. */
static Rect bounds(const Picture *picture, Point a, Point b, float reach)
{
    float width = (float)picture->width;
    float height = (float)picture->height;
    uint32_t left = (uint32_t)CLAMP(MIN(a.x, b.x) - reach, 0, width);
    uint32_t top = (uint32_t)CLAMP(MIN(a.y, b.y) - reach, 0, height);
    uint32_t right = (uint32_t)CLAMP(MAX(a.x, b.x) + reach + 1, 0, width);
    uint32_t bottom = (uint32_t)CLAMP(MAX(a.y, b.y) + reach + 1, 0, height);
    return rect_clip((Rect){left, top, right - left, bottom - top}, picture->width,
                     picture->height);
}

void paint_line(Picture *picture, Point from, Point to, float thickness, Color color)
{
    float radius = thickness / 2;
    Rect box = bounds(picture, from, to, radius);
    Point along = {to.x - from.x, to.y - from.y};
    float scale = 1 / MAX(along.x * along.x + along.y * along.y, 1e-6F);
    for (uint32_t y = box.y; y < box.y + box.height; y++) {
        uint8_t *pixel = picture_at(picture, box.x, y);
        for (uint32_t x = box.x; x < box.x + box.width; x++, pixel += 3) {
            Point off = {(float)x + 0.5F - from.x, (float)y + 0.5F - from.y};
            float share = (off.x * along.x + off.y * along.y) * scale;
            share = CLAMP(share, 0, 1);
            off = (Point){off.x - share * along.x, off.y - share * along.y};
            float square = off.x * off.x + off.y * off.y;
            if (square < (radius + 0.5F) * (radius + 0.5F))
                cover(pixel, radius - sqrtf(square), color);
        }
    }
}

void paint_disc(Picture *picture, Point center, float radius, Color color)
{
    paint_line(picture, center, center, 2 * radius, color);
}

void paint_diamond(Picture *picture, Point center, float radius, Color color)
{
    Rect box = bounds(picture, center, center, radius);
    for (uint32_t y = box.y; y < box.y + box.height; y++) {
        float half_width = radius - fabsf((float)y + 0.5F - center.y);
        uint8_t *pixel = picture_at(picture, box.x, y);
        for (uint32_t x = box.x; x < box.x + box.width; x++, pixel += 3)
            cover(pixel, (half_width - fabsf((float)x + 0.5F - center.x)) * 0.7071F, color);
    }
}

/* Pen strokes on a grid 4 wide and 6 high: each point is two digits, and a space lifts the pen. */
enum { GLYPH_WIDTH = 4, GLYPH_HEIGHT = 6, GLYPH_GAP = 2 };

/* clang-format off */
static const char *const glyphs[128] = {
    ['A'] = "060110304146 0444",      ['B'] = "03334445360600304142 4233",
    ['C'] = "4130100105163645",       ['D'] = "00304145360600",
    ['E'] = "40000646 0333",          ['F'] = "400006 0333",
    ['G'] = "41301001051636454323",   ['H'] = "0006 4046 0343",
    ['I'] = "0020 1016 0626",         ['J'] = "4045361605",
    ['K'] = "0006 401303 1346",       ['L'] = "000646",
    ['M'] = "0600234046",             ['N'] = "06004640",
    ['O'] = "103041453616050110",     ['P'] = "06003041423303",
    ['Q'] = "103041453616050110 2446", ['R'] = "06003041423303 2346",
    ['S'] = "413010010213334445361605", ['T'] = "0040 2026",
    ['U'] = "000516364540",           ['V'] = "002640",
    ['W'] = "0006234640",             ['X'] = "0046 4006",
    ['Y'] = "002340 2326",            ['Z'] = "00400646",
    ['0'] = "103041453616050110 2323", ['1'] = "011016 0626",
    ['2'] = "011030414233130406 0646", ['3'] = "01103041423323 334445361605",
    ['4'] = "36300444",               ['5'] = "400002324345361605",
    ['6'] = "30100105163645443303",   ['7'] = "00404116",
    ['8'] = "130201103041423313040516364544 4433", ['9'] = "16364541301001021343",
    ['+'] = "0343 2125",              ['-'] = "0333",
    ['.'] = "0606",                   ['/'] = "0630",
    [':'] = "0202 0505",              ['!'] = "0004 0606",
    ['<'] = "300336",                 ['>'] = "003306",
};
/* clang-format on */

static const char *glyph_of(char letter)
{
    int code = letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter;
    return code > 0 && glyphs[code] ? glyphs[code] : "";
}

static int glyph_advance(const char *strokes)
{
    int width = *strokes ? 0 : GLYPH_WIDTH / 2;
    for (; *strokes; strokes += *strokes == ' ' ? 1 : 2)
        width = MAX(width, *strokes - '0');
    return width + GLYPH_GAP;
}

void paint_text(Picture *picture, Point center, float height, const char *text, Color color)
{
    float unit = height / GLYPH_HEIGHT;
    int width = -GLYPH_GAP;
    for (const char *letter = text; *letter; letter++)
        width += glyph_advance(glyph_of(*letter));
    Point origin = {center.x - (float)width * unit / 2, center.y - height / 2};
    for (; *text; text++) {
        Point pen = {0};
        bool down = false;
        for (const char *at = glyph_of(*text); *at; at += down ? 2 : 1) {
            if (*at == ' ') {
                down = false;
                continue;
            }
            Point to = {origin.x + (float)(at[0] - '0') * unit,
                        origin.y + (float)(at[1] - '0') * unit};
            if (down)
                paint_line(picture, pen, to, MAX(unit * 0.8F, 1), color);
            pen = to;
            down = true;
        }
        origin.x += (float)glyph_advance(glyph_of(*text)) * unit;
    }
}

/* Paints the rows from `top` on of a card that is `height` high. */
static void paint_card_rows(Picture *picture, uint32_t top, uint32_t height, const char *title,
                            const char *subtitle, Color accent)
{
    float unit = MIN((float)height, (float)picture->width / 1.75F) / 36;
    Point middle = {(float)picture->width / 2, (float)height / 2 - (float)top};
    for (uint32_t y = 0; y < picture->height; y++)
        paint_rect(picture, (Rect){0, y, picture->width, 1},
                   mix(0x04060C, accent, 56 * (top + y) / height));
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            Point center = {middle.x + (float)(column - row) * 1.9F * unit,
                            middle.y + ((float)(column + row - 2) * 1.9F - 8) * unit};
            Color color = mix(accent, 0x04060C, 30 * (uint32_t)(row + column));
            paint_diamond(picture, center, 1.6F * unit, row == 1 && column == 1 ? 0xFFFFFF : color);
        }
    }
    float title_height = MIN(6, 54 / (float)MAX(strlen(title), 1));
    float subtitle_height = MIN(2, 54 / (float)MAX(strlen(subtitle), 1));
    paint_text(picture, (Point){middle.x, middle.y + 4 * unit}, title_height * unit, title,
               0xFFFFFF);
    paint_text(picture, (Point){middle.x, middle.y + 11.5F * unit}, subtitle_height * unit,
               subtitle, mix(accent, 0xFFFFFF, 96));
}

void paint_card(Picture *picture, const char *title, const char *subtitle, Color accent)
{
    paint_card_rows(picture, 0, picture->height, title, subtitle, accent);
}

void paint_coded_card(uint32_t width, uint32_t height, const char *title, const char *subtitle,
                      Color accent, Text *out)
{
    enum { BAND = 16 };
    Picture band = {0};
    picture_resize(&band, width, BAND);
    rle_begin(width, height, out);
    for (uint32_t top = 0; top < height; top += BAND) {
        band.height = MIN(BAND, height - top);
        paint_card_rows(&band, top, height, title, subtitle, accent);
        rle_add_rows(&band, out);
    }
    picture_free(&band);
}
