#include "sim/script/dialogue.h"

#include "sim/io/encoding.h"

#include <string.h>

enum { REQUESTS_PER_TURN = 256, TOKEN_LINE_MAX = 4096, BUFFER_KEPT_MAX = 8 << 20 };

static void send_refusal(Dialogue *dialogue, const char *why)
{
    reply_write_refusal(dialogue->runner->sim, json_get(dialogue->request, "id"), why,
                        &dialogue->output);
}

static void hang_up(Dialogue *dialogue, const char *why)
{
    send_refusal(dialogue, why);
    dialogue->over = true;
}

static void forget_request(Dialogue *dialogue)
{
    script_clear(&dialogue->script);
    cJSON_Delete(dialogue->request);
    text_free(&dialogue->attachment);
    if (dialogue->task.attachment.capacity > BUFFER_KEPT_MAX)
        text_free(&dialogue->task.attachment);
    dialogue->runner->attached_bytes -= dialogue->attachment_size;
    dialogue->request = NULL;
    dialogue->attached = dialogue->started = false;
    dialogue->attachment_size = 0;
}

/* Takes as long whichever character differs. */
static bool is_token(const char *given, const char *token)
{
    size_t length = strlen(given);
    unsigned difference = length != strlen(token);
    for (size_t i = 0; token[i]; i++)
        difference |= (unsigned)(token[i] != given[i < length ? i : 0]);
    return difference == 0;
}

/* True if the request was about the token, and is dealt with. */
static bool check_token(Dialogue *dialogue)
{
    const cJSON *given = json_get(dialogue->request, "token");
    if (dialogue->token &&
        !(cJSON_IsString(given) && is_token(given->valuestring, dialogue->token))) {
        hang_up(dialogue, given ? "wrong token" : "this server wants {\"token\": ...} first");
        return true;
    }
    if (given) {
        dialogue->token = NULL;
        text_printf(&dialogue->output, "{\"ok\":true,\"time_ns\":%llu}\n",
                    (unsigned long long)dialogue->runner->sim->now);
    }
    return given != NULL;
}

static void note_attachment(Dialogue *dialogue)
{
    const cJSON *announced = json_get(dialogue->request, "attachment");
    double size = 0;
    Error error;
    if (!announced)
        return;
    if (!json_value(announced, &(Type)INTEGER(0, SCRIPT_ATTACHMENT_MAX), &size, &error)) {
        hang_up(dialogue, error.text);
    } else if (dialogue->runner->attached_bytes + (size_t)size > DIALOGUE_ATTACHED_MAX) {
        hang_up(dialogue, "too many attachments are on their way at once");
    } else {
        dialogue->attached = true;
        dialogue->attachment_size = (size_t)size;
        dialogue->runner->attached_bytes += dialogue->attachment_size;
    }
}

/* Programs write plain JSON. Only a line that is not gets the lenient, slower reading. */
static cJSON *parse_line(const char *line, size_t length, Error *error)
{
    cJSON *request = memchr(line, '\0', length) || memmem(line, length, "\\u0000", 6)
                         ? NULL
                         : json_parse_plain(line, length, error);
    if (request)
        return request;
    Text text = {0};
    text_append(&text, line, length);
    request = text_decode(&text, error) ? json_parse(text.data, error) : NULL;
    text_free(&text);
    return request;
}

static void take_line(Dialogue *dialogue, const char *line, size_t length)
{
    Error error;
    if (strspn(line, " \t\r") >= length)
        return;
    dialogue->request = parse_line(line, length, &error);
    if (!dialogue->request && !dialogue->token) {
        send_refusal(dialogue, error.text);
        /* Or a web page could reach a loopback port, with steps in the body of a POST. */
        dialogue->over = memmem(line, length, " HTTP/", 6) != NULL;
    } else if (check_token(dialogue)) {
        forget_request(dialogue);
    } else {
        note_attachment(dialogue);
    }
}

/* False if more input is needed. */
static bool read_request(Dialogue *dialogue)
{
    const char *next = text_string(&dialogue->input) + dialogue->taken;
    size_t left = dialogue->input.size - dialogue->taken;
    if (dialogue->request) {
        size_t part = MIN(left, dialogue->attachment_size - dialogue->attachment.size);
        text_append(&dialogue->attachment, next, part);
        dialogue->taken += part;
        return part > 0;
    }
    const char *end = memchr(next + dialogue->searched, '\n', left - dialogue->searched);
    size_t length = end ? (size_t)(end - next) : left;
    dialogue->searched = end ? 0 : left;
    if (length > (dialogue->token ? TOKEN_LINE_MAX : DIALOGUE_LINE_MAX)) {
        hang_up(dialogue, "the line is longer than the limit of 1 MiB");
    } else if (end) {
        dialogue->taken += length + 1;
        take_line(dialogue, next, length);
    }
    return end != NULL;
}

static void start(Dialogue *dialogue)
{
    Error error;
    dialogue->script.sim = dialogue->runner->sim;
    if (script_from_request(&dialogue->script, dialogue->request,
                            dialogue->attached ? &dialogue->attachment : NULL, &error)) {
        dialogue->started = true;
        task_start(&dialogue->task, dialogue->runner, &dialogue->script);
    } else {
        send_refusal(dialogue, error.text);
        forget_request(dialogue);
    }
}

static void answer(Dialogue *dialogue)
{
    Runner *runner = dialogue->runner;
    task_write_reply(&dialogue->task, json_get(dialogue->request, "id"), &dialogue->output);
    forget_request(dialogue);
    /* Whoever waits for what this request did must act before the next one. */
    if (runner->tasks.count > 0)
        runner_advance(runner, runner->sim->now);
}

bool dialogue_pump(Dialogue *dialogue)
{
    int turns = 0;
    while (!dialogue->over && !dialogue->task.running && turns < REQUESTS_PER_TURN) {
        if (dialogue->started) {
            answer(dialogue);
        } else if (dialogue->output.size > DIALOGUE_OUTPUT_MAX) {
            break;
        } else if (dialogue->request && dialogue->attachment.size == dialogue->attachment_size) {
            start(dialogue);
        } else if (read_request(dialogue)) {
            turns++;
        } else {
            text_consume(&dialogue->input, dialogue->taken);
            dialogue->taken = 0;
            break;
        }
    }
    return turns == REQUESTS_PER_TURN;
}

bool dialogue_hungry(const Dialogue *dialogue)
{
    /* A little is read ahead while a request waits, so that a client's leaving is noticed. */
    enum { READ_AHEAD = 65536 };
    bool stalled =
        dialogue->started || dialogue->taken > 0 || dialogue->output.size > DIALOGUE_OUTPUT_MAX;
    return !dialogue->over && (!stalled || dialogue->input.size < READ_AHEAD);
}

void dialogue_end_input(Dialogue *dialogue)
{
    if (!dialogue->attached && dialogue->input.size > dialogue->taken)
        text_add(&dialogue->input,
                 dialogue->input.data[dialogue->input.size - 1] == '}' ? "\n" : "");
}

void dialogue_free(Dialogue *dialogue)
{
    task_free(&dialogue->task);
    forget_request(dialogue);
    script_free(&dialogue->script);
    text_free(&dialogue->input);
    text_free(&dialogue->output);
}
