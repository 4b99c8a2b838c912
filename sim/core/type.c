#include "sim/core/type.h"

#include "sim/core/parse.h"

#include <inttypes.h>
#include <math.h>

static bool parse_truth(const char *text, double *value)
{
    static const char *const words[] = {"false", "true", "off", "on", "no", "yes", "low", "high"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (same_name(text, words[i])) {
            *value = (double)(i % 2);
            return true;
        }
    }
    return false;
}

bool type_parse(const Type *type, const char *text, double *value, Error *error)
{
    if (type->kind == TYPE_DURATION) {
        Nanos span = 0;
        bool ok = parse_duration(text, &span, error);
        *value = (double)span;
        return ok;
    }
    if (type->kind == TYPE_FREQUENCY)
        return parse_frequency(text, value, error);
    if (type->kind == TYPE_CHOICE) {
        Error not_a_number;
        *value = name_index(text, type->choices, "value", error);
        return *value >= 0 || parse_number(text, value, &not_a_number);
    }
    if (type->min == 0 && type->max == 1 && parse_truth(text, value))
        return true;
    return parse_number(text, value, error) ||
           (type->kind == TYPE_FLAG && refuse(error, "\"%.80s\" is not true or false", text));
}

const char *type_choice(const Type *type, double value)
{
    for (int i = 0; type->choices && type->choices[i]; i++) {
        if (i == value && *type->choices[i])
            return type->choices[i];
    }
    return NULL;
}

bool type_check(const Type *type, double value, Error *error)
{
    bool whole = type->kind == TYPE_REAL || type->kind == TYPE_FREQUENCY || value == floor(value);
    if (type->kind == TYPE_CHOICE ? type_choice(type, value) != NULL
                                  : whole && value >= type->min && value <= type->max)
        return true;
    Text text = {0};
    type_format(type, value, &text);
    text_add(&text, whole ? " is out of range: it takes " : " is not a whole number: it takes ");
    type_describe(type, &text);
    error_set(error, "%s", text.data);
    text_free(&text);
    return false;
}

void type_format(const Type *type, double value, Text *out)
{
    const char *choice = type_choice(type, value);
    bool natural = value >= 0 && value < 0x1p63 && value == floor(value);
    if (choice)
        text_add(out, choice);
    else if (type->kind == TYPE_FLAG && (value == 0 || value == 1))
        text_add(out, value == 0 ? "false" : "true");
    else if (type->kind == TYPE_DURATION && natural)
        text_duration(out, (Nanos)value);
    else if (type->kind == TYPE_HEX && natural)
        text_printf(out, "0x%02" PRIX64, (uint64_t)value);
    else
        text_printf(out, "%.12g", value);
}

void type_describe(const Type *type, Text *out)
{
    if (type->kind == TYPE_CHOICE) {
        const char *between = "";
        for (const char *const *name = type->choices; *name; name++) {
            if (**name) {
                text_printf(out, "%s%s", between, *name);
                between = ", ";
            }
        }
    } else if (type->kind == TYPE_FLAG) {
        text_add(out, "true, false");
    } else if (!type_is_numeric(type)) {
        text_add(out, type->kind == TYPE_BYTES ? "hex bytes" : "text");
    } else {
        type_format(type, type->min, out);
        text_add(out, " to ");
        type_format(type, type->max, out);
        if (type->unit)
            text_printf(out, " %s", type->unit);
    }
}
