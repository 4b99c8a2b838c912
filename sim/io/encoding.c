#include "sim/io/encoding.h"

#include <iconv.h>
#include <string.h>

size_t utf8_length(const char *at)
{
    const uint8_t *bytes = (const uint8_t *)at;
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC2 || bytes[0] > 0xF4)
        return 0;
    size_t length = bytes[0] < 0xE0 ? 2 : bytes[0] < 0xF0 ? 3 : 4;
    uint32_t point = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        point = point << 6 | (bytes[i] & 0x3FU);
    }
    bool overlong = point < (length == 4 ? 0x10000U : length == 3 ? 0x800U : 0x80U);
    return overlong || point > 0x10FFFF || (point >= 0xD800 && point < 0xE000) ? 0 : length;
}

/* Without a mark, the zero bytes around a first ASCII character give a wide encoding away. */
static const char *wide_encoding(const Text *text)
{
    const uint8_t *first = (const uint8_t *)text->data;
    if (text->size >= 4 && !first[0] && !first[1])
        return "UTF-32BE";
    if (text->size >= 4 && !first[2] && !first[3])
        return "UTF-32LE";
    if (text->size >= 2 && (!first[0] || (first[0] == 0xFE && first[1] == 0xFF)))
        return "UTF-16BE";
    if (text->size >= 2 && (!first[1] || (first[0] == 0xFF && first[1] == 0xFE)))
        return "UTF-16LE";
    return NULL;
}

static bool narrow(Text *text, const char *encoding, Error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return refuse(error, "this system cannot convert %s; save the file as UTF-8", encoding);
    Text utf8 = {0};
    char *from = text->data;
    size_t left = text->size;
    size_t room = text->size * 2;
    char *to = text_reserve(&utf8, room);
    bool ok = iconv(converter, &from, &left, &to, &room) != (size_t)-1;
    iconv_close(converter);
    text_grow(&utf8, (size_t)(to - utf8.data));
    text_free(text);
    *text = utf8;
    return ok || refuse(error, "not a text file: it starts like %s but is not", encoding);
}

bool text_decode(Text *text, Error *error)
{
    const char *encoding = wide_encoding(text);
    if (encoding && !narrow(text, encoding, error))
        return false;
    text_reserve(text, 0);
    char *data = text->data;
    size_t from = 0;
    size_t size = 0;
    while (strncmp(data + from, "\xEF\xBB\xBF", 3) == 0)
        from += 3;
    for (int line = 1; from < text->size;) {
        size_t length = data[from] ? utf8_length(data + from) : 0;
        if (length == 0) {
            error_set(error, "byte %02Xh is not UTF-8 text; save the file as UTF-8",
                      (uint8_t)data[from]);
            error->line = line;
            return false;
        }
        if (data[from] == '\r') {
            from += data[from + 1] == '\n';
            data[from] = '\n';
        }
        line += data[from] == '\n';
        while (length-- > 0)
            data[size++] = data[from++];
    }
    text_truncate(text, size);
    return true;
}
