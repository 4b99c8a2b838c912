#include "sim/io/payload.h"

#include <string.h>

const Field *field_named(const Field *fields, const char *name, Nearest *nearest)
{
    for (const Field *field = fields; field && field->name; field++) {
        if (same_name(name, field->name))
            return field;
        if (nearest)
            nearest_offer(nearest, field->name);
    }
    return NULL;
}

static bool put_bytes(Payload *payload, size_t start, const void *bytes, size_t size, Error *error)
{
    if (start + size > CALL_BYTES_MAX)
        return refuse(error, "a command carries at most %d bytes", CALL_BYTES_MAX);
    if (size > 0)
        memcpy(payload->bytes + start, bytes, size);
    payload->size = MAX(payload->size, start + size);
    return true;
}

bool payload_put_bytes(Payload *payload, size_t start, const cJSON *given, Error *error)
{
    Text bytes = {0};
    bool ok = json_bytes(given, CALL_BYTES_MAX, &bytes, error) &&
              put_bytes(payload, start, bytes.data, bytes.size, error);
    text_free(&bytes);
    return ok;
}

static bool put_numbers(Payload *payload, const Field *field, const cJSON *given, Error *error)
{
    bool list = field->repeat && cJSON_IsArray(given);
    Field element = *field;
    for (const cJSON *item = list ? given->child : given; item; item = list ? item->next : NULL) {
        double value = 0;
        if (element.bit >= field->bit + MAX(field->repeat, 1) * MAX(field->stride * 8, 1))
            return refuse(error, "\"%s\" takes at most %u values", field->name, field->repeat);
        if (!json_convert(item, &field->type, &value, error) ||
            !field_put(&element, payload->bytes, value, error))
            return false;
        payload->size = MAX(payload->size, field_end(&element));
        element.bit = (uint16_t)(element.bit + field->stride * 8);
    }
    return true;
}

static bool put_field(Payload *payload, const Field *field, const cJSON *given, Error *error)
{
    if (type_is_numeric(&field->type))
        return put_numbers(payload, field, given, error);
    if (field->type.kind == TYPE_TEXT) {
        const char *text = json_string(given, error);
        return text && put_bytes(payload, field->bit / 8U, text, strlen(text), error);
    }
    return payload_put_bytes(payload, field->bit / 8U, given, error);
}

bool payload_pack(Payload *payload, const Command *command, const cJSON *with, const Field *excused,
                  Error *error)
{
    const Field *fields = command->parameters;
    if (with && !cJSON_IsObject(with))
        return json_refuse(with, error, "\"with\" must be an object of fields, in braces");
    for (const cJSON *item = with ? with->child : NULL; item; item = item->next) {
        Nearest nearest = {.typed = item->string};
        if (!json_is_comment(item->string) && !field_named(fields, item->string, NULL)) {
            field_named(fields, item->string, &nearest);
            nearest_report(&nearest, "field", error);
            return json_blame(item, error);
        }
    }
    payload->size = command->length;
    for (const Field *field = fields; field && field->name; field++) {
        const cJSON *given = json_get(with, field->name);
        payload->size = MAX(payload->size, field_end(field));
        if (given && !put_field(payload, field, given, error))
            return json_blame(given, error);
        if (!given && field->required && field != excused)
            return refuse(error, "%s needs \"with\": {\"%s\": ...}", command->name, field->name);
        if (!given && type_is_numeric(&field->type) && field->initial != 0 &&
            !field_put(field, payload->bytes, field->initial, error))
            return false;
    }
    return true;
}
