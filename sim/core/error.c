#include "sim/core/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_set(Error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    error->line = 0;
}

void error_prefix(Error *error, const char *format, ...)
{
    Error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    size_t used = strlen(error->text);
    size_t kept = strnlen(cause.text, sizeof error->text - used - 1);
    memcpy(error->text + used, cause.text, kept);
    error->text[used + kept] = '\0';
}

void error_locate(Error *error, const char *path)
{
    if (error->line > 0)
        error_prefix(error, "%s:%d: ", path, error->line);
    else
        error_prefix(error, "%s: ", path);
    error->line = 0;
}
