/* The flash as a programmer on the bench sees it, past the controller. */
#include "sim/io/file.h"
#include "sim/script/step.h"

#include <stdlib.h>

typedef struct {
    Memory *flash;
    const char *manifest;
    const Text *image;
    double address; /* negative: the image replaces everything */
} Flash;

static bool compile_flash(Script *script, Step *step, const cJSON *value, Error *error)
{
    Flash *load = step->data;
    load->address = -1;
    if (!(load->flash = memory_find(script->sim, "flash", error)) ||
        !json_option(step->json, "address", &(Type)HEX((double)load->flash->size - 1),
                     &load->address, error))
        return false;
    if (!script->attachment && cJSON_IsString(value) &&
        path_has_extension(value->valuestring, ".json"))
        return (load->address < 0 || refuse(error, "a manifest takes no \"address\"")) &&
               (load->manifest = script_path(script, value, error));
    size_t room = load->flash->size - (size_t)MAX(load->address, 0);
    return (load->image = script_input(script, value, room, error)) != NULL;
}

static StepStatus run_flash(Task *task, const Step *step)
{
    const Flash *load = step->data;
    Error error;
    if (load->address < 0)
        memory_erase(load->flash, 0, load->flash->size);
    if (load->image)
        memory_write(load->flash, (uint64_t)MAX(load->address, 0), load->image->data,
                     load->image->size);
    else if (!task->runner->build_flash(task->sim->board, load->manifest, load->flash, &error))
        return task_trouble(task, &error);
    display_changed(&task->sim->display);
    return STEP_DONE;
}

const StepKind step_flash = {"flash", {"address"}, sizeof(Flash), compile_flash, .run = run_flash};

typedef struct {
    Memory *memory;
    double address, size; /* a negative size reaches to the last byte that is not erased */
    const char *to;
} Dump;

static bool compile_dump(Script *script, Step *step, const cJSON *value, Error *error)
{
    Dump *dump = step->data;
    const char *name = json_string(value, error);
    if (!name || !(dump->memory = memory_find(script->sim, name, error)))
        return false;
    double total = (double)dump->memory->size;
    dump->size = -1;
    if (!json_option(step->json, "address", &(Type)HEX(total - 1), &dump->address, error) ||
        !json_option(step->json, "size", &(Type)INTEGER(0, total - dump->address), &dump->size,
                     error))
        return false;
    if (json_get(step->json, "expect"))
        return (dump->size >= 0 && dump->size <= TRANSFER_BYTES_MAX &&
                !json_get(step->json, "to")) ||
               refuse(error, "\"expect\" needs a \"size\" of up to %d, and no \"to\"",
                      TRANSFER_BYTES_MAX);
    return step_output_path(script, json_get(step->json, "to"), &dump->to, error);
}

static StepStatus run_dump(Task *task, const Step *step)
{
    const Dump *dump = step->data;
    size_t address = (size_t)dump->address;
    size_t size =
        dump->size < 0 ? MAX(memory_used(dump->memory), address) - address : (size_t)dump->size;
    uint8_t *bytes = reallocate(NULL, size);
    memory_read(dump->memory, address, bytes, size);
    StepStatus status = STEP_DONE;
    if (step->expectation_count > 0)
        reply_bytes(task, "bytes", bytes, size);
    else
        status = task_output(task, dump->to, bytes, size);
    free(bytes);
    return status;
}

static const Field dump_replies[] = {{"bytes", .type = BYTES}, {0}};

const StepKind step_dump = {"dump",   {"to", "address", "size"}, sizeof(Dump), compile_dump,
                            run_dump, .replies = dump_replies};
