/* For suites of chips whose named steps end without waiting. */
#pragma once

#include "tests/unit/rig.h"

#include <string.h>

/* `with` is like "red=1 blue=2". Returns the reply's fields in words, or the error. */
static inline const char *named_step(const char *name, const char *with)
{
    static Call call;
    static Text reply;
    const CommandSet *set = NULL;
    call = (Call){0};
    call.command = command_find(sim, name, &set, &call.error);
    ck_assert_msg(call.command, "%s", call.error.text);
    for (const Field *field = call.command->parameters; field && field->name; field++) {
        const char *given = strstr(with, sim_format(sim, "%s=", field->name));
        double value = field->initial;
        if (given) {
            given += strlen(field->name) + 1;
            given = sim_format(sim, "%.*s", (int)strcspn(given, " "), given);
            ck_assert(type_parse(&field->type, given, &value, &call.error));
        }
        ck_assert(field_put(field, call.payload, value, &call.error));
        call.payload_size = MAX(call.payload_size, field_end(field));
    }
    if (set->call(set->self, &call) != CALL_DONE)
        return call.error.text;
    text_truncate(&reply, 0);
    fields_format(call.command->returns, call.reply, call.reply_size, &reply);
    return text_string(&reply);
}
