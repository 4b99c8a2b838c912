/* From text to cJSON's tree and back. */
#include "sim/io/json.h"

#include "sim/core/parse.h"
#include "sim/io/encoding.h"
#include "sim/io/file.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Rewrites lenient JSON as strict JSON with the same lines, and notes where each value starts. */
typedef struct {
    const char *at;
    int line;
    int depth;
    size_t comma; /* just past a comma that nothing has followed yet, or 0 */
    Text strict;
    Text lines; /* of int */
} Scanner;

static bool skip_comment(Scanner *scan, Error *error)
{
    if (scan->at[0] == '#' || scan->at[1] == '/') {
        scan->at += strcspn(scan->at, "\n");
        return true;
    }
    const char *end = strstr(scan->at + 2, "*/");
    if (!end)
        return refuse(error, "this comment is never closed");
    for (; scan->at < end + 2; scan->at++) {
        scan->line += *scan->at == '\n';
        text_add(&scan->strict, *scan->at == '\n' ? "\n" : "");
    }
    text_add(&scan->strict, " ");
    return true;
}

static bool copy_string(Scanner *scan, Error *error)
{
    const char *end = scan->at + 1;
    for (; *end != '"'; end++) {
        if (strncmp(end, "\\u0000", 6) == 0)
            return refuse(error, "text cannot hold \\u0000");
        if (*end == '\\' && end[1] && !strchr("\"\\/bfnrtu", end[1]))
            return refuse(error, "a backslash in JSON text must be written twice");
        end += *end == '\\';
        if (!*end || *end == '\n')
            return refuse(error, "this text has no closing quote");
    }
    text_append(&scan->strict, scan->at, (size_t)(end + 1 - scan->at));
    scan->at = end + 1;
    return true;
}

static bool copy_word(Scanner *scan, Error *error)
{
    const char *word = scan->at;
    int length = 0;
    while (length < 400 && word[length] &&
           (isalnum((unsigned char)word[length]) || strchr("+-._", word[length])))
        length++;
    if (length == 0)
        return refuse(error, "not valid JSON at %.*s; text needs plain double quotes",
                      (int)utf8_length(word), word);
    scan->at += length;
    if (word[0] == '0' && tolower((unsigned char)word[1]) == 'x') {
        text_printf(&scan->strict, "\"%.*s\"", length, word);
        return true;
    }
    for (int i = 0; i < length; i++) /* True, FALSE */
        text_append(&scan->strict, &(char){(char)tolower((unsigned char)word[i])}, 1);
    return true;
}

static bool scan_token(Scanner *scan, Error *error)
{
    char c = *scan->at;
    if (c == '#' || (c == '/' && (scan->at[1] == '/' || scan->at[1] == '*')))
        return skip_comment(scan, error);
    bool no_break_space = strncmp(scan->at, "\xC2\xA0", 2) == 0;
    if (no_break_space || isspace((unsigned char)c) || c == '\x1A') {
        scan->line += c == '\n';
        scan->at += 1 + no_break_space;
        text_add(&scan->strict, c == '\n' ? "\n" : " ");
        return true;
    }
    if (c == '}' || c == ']') {
        scan->depth--;
        if (scan->comma)
            scan->strict.data[scan->comma - 1] = ' ';
    } else if (c == ':') { /* what came before was a key, not a value */
        text_truncate(&scan->lines, scan->lines.size - MIN(scan->lines.size, sizeof(int)));
    } else if (c != ',') {
        text_append(&scan->lines, &scan->line, sizeof scan->line);
    }
    scan->comma = c == ',' ? scan->strict.size + 1 : 0;
    if ((c == '{' || c == '[') && ++scan->depth > JSON_DEPTH_MAX)
        return refuse(error, "nested deeper than the limit of %d", JSON_DEPTH_MAX);
    if (!strchr("{}[]:,", c))
        return c == '"' ? copy_string(scan, error) : copy_word(scan, error);
    text_append(&scan->strict, scan->at++, 1);
    return true;
}

static bool has_unique_keys(const cJSON *object, Error *error)
{
    size_t count = 0;
    for (const cJSON *item = object->child; item; item = item->next) {
        if (++count > JSON_KEYS_MAX)
            return json_refuse(item, error, "more than the limit of %d keys", JSON_KEYS_MAX);
        for (const cJSON *other = object->child; other != item; other = other->next) {
            if (same_name(item->string, other->string) && !json_is_comment(item->string))
                return json_refuse(item, error, "\"%.80s\" is given twice", item->string);
        }
    }
    return true;
}

/* Hands out the lines in the order that the values were written. */
static bool finish(cJSON *node, const int **lines, int depth, Error *error)
{
    node->valueint = *lines ? *(*lines)++ : 0;
    if (depth > JSON_DEPTH_MAX)
        return refuse(error, "nested deeper than the limit of %d", JSON_DEPTH_MAX);
    for (cJSON *child = node->child; child; child = child->next) {
        if (!finish(child, lines, depth + 1, error))
            return false;
    }
    return !cJSON_IsObject(node) || has_unique_keys(node, error);
}

static cJSON *parse(const char *text, size_t size, const int *lines, Error *error)
{
    const char *end = text;
    cJSON *root = cJSON_ParseWithLengthOpts(text, size, &end, false);
    while (root && end < text + size && isspace((unsigned char)*end))
        end++;
    if (root && end == text + size) {
        if (finish(root, &lines, 0, error))
            return root;
    } else {
        int shown = 0;
        while (shown < 24 && end + shown < text + size && end[shown] != '\n')
            shown++;
        if (!root && end + 1 >= text + size)
            error_set(error, "not valid JSON: it ends too early; is a bracket left open?");
        else
            error_set(error, "not valid JSON before `%.*s`; is a comma or a quote missing?", shown,
                      end);
        error->line = lines ? 1 : 0;
        for (const char *at = text; lines && at < end; at++)
            error->line += *at == '\n';
    }
    cJSON_Delete(root);
    return NULL;
}

cJSON *json_parse_plain(const char *text, size_t size, Error *error)
{
    return parse(text, size, NULL, error);
}

static cJSON *parse_leniently(const char *text, size_t most_values, Error *error)
{
    Scanner scan = {.at = text, .line = 1};
    bool ok = true;
    while (ok && *scan.at)
        ok = scan_token(&scan, error) &&
             (scan.lines.size / sizeof(int) <= most_values ||
              refuse(error, "more than the limit of %zu values", most_values));
    cJSON *root = NULL;
    if (!ok)
        error->line = scan.line;
    else if (scan.lines.size == 0)
        error_set(error, "there is no JSON in it");
    else
        root = parse(scan.strict.data, scan.strict.size, (const void *)scan.lines.data, error);
    text_free(&scan.strict);
    text_free(&scan.lines);
    return root;
}

cJSON *json_parse(const char *text, Error *error)
{
    return parse_leniently(text, JSON_VALUES_MAX, error);
}

static cJSON *load(const char *path, size_t limit, size_t most_values, Error *error)
{
    Text text = {0};
    cJSON *root = NULL;
    if (file_read(path, limit, &text, error)) {
        root = text_decode(&text, error) ? parse_leniently(text.data, most_values, error) : NULL;
        if (!root)
            error_locate(error, path);
    }
    text_free(&text);
    return root;
}

cJSON *json_load(const char *path, Error *error)
{
    return load(path, JSON_FILE_MAX, JSON_VALUES_MAX, error);
}

cJSON *json_load_large(const char *path, size_t limit, Error *error)
{
    return load(path, limit, SIZE_MAX, error);
}

void json_quote(Text *out, const char *string)
{
    text_add(out, "\"");
    for (const char *at = string; *at;) {
        size_t length = utf8_length(at);
        if (length == 0)
            text_add(out, "\\uFFFD");
        else if (*at == '"' || *at == '\\' || *at == '\n')
            text_printf(out, "\\%c", *at == '\n' ? 'n' : *at);
        else if ((uint8_t)*at < 0x20 || *at == 0x7F)
            text_printf(out, "\\u%04X", (unsigned)*at);
        else
            text_append(out, at, length);
        at += MAX(length, 1);
    }
    text_add(out, "\"");
}

static void write_number(Text *out, double value)
{
    if (value >= 0 && value < 0x1p63 && value == floor(value)) {
        text_unsigned(out, (uint64_t)value);
        return;
    }
    char digits[32];
    snprintf(digits, sizeof digits, "%.15g", value);
    if (strtod(digits, NULL) != value)
        snprintf(digits, sizeof digits, "%.17g", value);
    text_add(out, isfinite(value) ? digits : "null");
}

void json_write_value(Text *out, const Type *type, double value)
{
    bool quoted = type->kind == TYPE_DURATION || type_choice(type, value);
    text_add(out, quoted ? "\"" : "");
    if (quoted || type->kind == TYPE_FLAG)
        type_format(type, value, out);
    else
        write_number(out, value);
    text_add(out, quoted ? "\"" : "");
}

/* Only the outer two levels are indented, which gives one line to each step or result. */
static void write_node(Text *out, const cJSON *node, int depth, int indented_depth)
{
    if (cJSON_IsString(node)) {
        json_quote(out, node->valuestring);
    } else if (cJSON_IsNumber(node)) {
        write_number(out, node->valuedouble);
    } else if (cJSON_IsArray(node) || cJSON_IsObject(node)) {
        bool broken = depth < indented_depth && node->child;
        text_add(out, cJSON_IsArray(node) ? "[" : "{");
        for (const cJSON *child = node->child; child; child = child->next) {
            if (broken)
                text_printf(out, "\n%*s", 2 * depth + 2, "");
            if (cJSON_IsObject(node)) {
                json_quote(out, child->string);
                text_add(out, ": ");
            }
            write_node(out, child, depth + 1, indented_depth);
            text_add(out, !child->next ? "" : broken ? "," : ", ");
        }
        if (broken)
            text_printf(out, "\n%*s", 2 * depth, "");
        text_add(out, cJSON_IsArray(node) ? "]" : "}");
    } else {
        text_add(out, cJSON_IsTrue(node) ? "true" : cJSON_IsFalse(node) ? "false" : "null");
    }
}

void json_write(Text *out, const cJSON *node, bool indented)
{
    write_node(out, node, 0, !indented ? 0 : cJSON_IsArray(node) ? 1 : 2);
    text_add(out, indented ? "\n" : "");
}
