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
    strncat(error->text, cause.text, sizeof error->text - strlen(error->text) - 1);
}

void error_locate(Error *error, const char *path)
{
    if (error->line > 0)
        error_prefix(error, "%s:%d: ", path, error->line);
    else
        error_prefix(error, "%s: ", path);
    error->line = 0;
}
