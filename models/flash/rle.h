/*
 * A lossless coding for splash pictures: width (2), height (2), then packets that cover the pixels
 * row after row and may cross the end of a row. A packet starts with a number, seven bits to a byte
 * and low bits first, with bit 7 set in all bytes but the last. The number is four times a count of
 * pixels, plus 0 if those pixels follow, 1 if one pixel follows to be repeated, or 2 if they equal
 * the pixels above them.
 */
#pragma once

#include "models/flash/span.h"
#include "sim/core/picture.h"
#include "sim/core/text.h"

enum { RLE_SIDE_MAX = 2048 };

/* Appends the coding of a picture with sides of 1 to RLE_SIDE_MAX. */
void rle_encode(const Picture *picture, Text *out);
/* The same in parts, for a picture that is drawn a few rows at a time. */
void rle_begin(uint32_t width, uint32_t height, Text *out);
void rle_add_rows(const Picture *picture, Text *out);

/* Reads only the size. False, with both 0, if it cannot be a picture's. */
bool rle_size(Span coded, uint32_t *width, uint32_t *height);

/*
 * False if the coding is damaged. The picture is then black from the damage on, or one black pixel
 * if it has no size. With a NULL picture this only checks, and allocates nothing.
 */
bool rle_decode(Span coded, Picture *picture);
