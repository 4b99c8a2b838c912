#include "frontend/cli/recorders.h"

#include "sim/io/png.h"

#define AT_OPTION(member) offsetof(RecorderOptions, member)

const Option recorder_options[] = {
    {"trace", "FILE", AT_OPTION(trace), "A decoded log of the run; - is standard output"},
    {"trace-format", "FORMAT", AT_OPTION(trace_format),
     "text or jsonl; by default, as FILE's name ends"},
    {"trace-only", "NAMES", AT_OPTION(trace_only),
     "Only these buses and wires, such as spi,pin.* or host"},
    {"frame", "FILE.png", AT_OPTION(frame), "The mirrors at the end"},
    {"save-flash", "FILE", AT_OPTION(save_flash), "The flash's content at the end"},
    {0},
};

bool recorders_wanted(const RecorderOptions *options)
{
    return options->trace || options->frame || options->save_flash;
}

static bool open_if_named(Output *output, const char *path, Error *error)
{
    return !path || output_open(output, path, error);
}

static bool open_trace(Recorders *recorders, Error *error)
{
    static const char *const formats[] = {"text", "jsonl", NULL};
    const RecorderOptions *options = recorders->options;
    if (!options->trace)
        return true;
    double json =
        path_has_extension(options->trace, ".jsonl") || path_has_extension(options->trace, ".json");
    if (!option_value("trace-format", options->trace_format, &(Type)CHOICE(formats), &json,
                      error) ||
        !output_open(&recorders->trace, options->trace, error))
        return false;
    if (!recorders->trace.temporary && recorders->runner->clock.speed != 0)
        setlinebuf(recorders->trace.stream);
    trace_attach(recorders->runner->sim, recorders->trace.stream, json != 0, &recorders->filter);
    return true;
}

bool recorders_open(Recorders *recorders, const RecorderOptions *options, Runner *runner,
                    Error *error)
{
    *recorders = (Recorders){.options = options, .runner = runner};
    return (trace_filter_parse(&recorders->filter, runner->sim, options->trace_only, error) ||
            within(error, "--trace-only: ")) &&
           open_trace(recorders, error) &&
           open_if_named(&recorders->frame, options->frame, error) &&
           open_if_named(&recorders->flash, options->save_flash, error);
}

void flash_write(const Memory *flash, size_t least, FILE *stream)
{
    uint8_t page[MEMORY_PAGE];
    /* Hosts program whole words, and an image's last bytes may happen to be FFh. */
    size_t used = (memory_used(flash) + 3) / 4 * 4;
    used = MAX(used, least);
    for (size_t address = 0; address < used; address += sizeof page) {
        memory_read(flash, address, page, sizeof page);
        fwrite(page, 1, MIN(sizeof page, used - address), stream);
    }
}

bool recorders_close(Recorders *recorders, Error *error)
{
    if (!recorders->runner)
        return true;
    Sim *sim = recorders->runner->sim;
    if (recorders->frame.stream) {
        Text png = {0};
        png_encode(display_picture(&sim->display), &png);
        text_flush(&png, recorders->frame.stream);
    }
    if (recorders->flash.stream)
        flash_write(memory_find(sim, "flash", error), 0, recorders->flash.stream);
    Output *outputs[] = {&recorders->trace, &recorders->frame, &recorders->flash};
    bool ok = true;
    for (size_t i = 0; i < COUNT_OF(outputs); i++)
        ok &= !outputs[i]->stream || output_commit(outputs[i], error);
    return ok;
}

void recorders_free(Recorders *recorders)
{
    output_abandon(&recorders->trace);
    output_abandon(&recorders->frame);
    output_abandon(&recorders->flash);
    list_free(&recorders->filter.chosen);
}
