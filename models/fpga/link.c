/*
 * The host's SPI port (DLPU100A section 6). MISO echoes MOSI one byte late (assumed).
 *
 *     write     MOSI  00 A0 A1 D0 D1 D2 D3 sum      MISO  -- 00 A0 A1 D0 D1 D2 D3
 *     read, A   MOSI  01 A0 A1 and six more         MISO  -- 01 A0 A1 D0 D1 D2 D3 sum
 *     read, B   MOSI  01 A0 A1 and seven more       MISO  -- 01 A0 A1 -- D0 D1 D2 D3 sum
 */
#include "models/fpga/fpga_private.h"

#include <string.h>

enum { COMMAND_WRITE, COMMAND_READ };
enum { HEADER_BYTES = 3, DATA_BYTES = 4, FLOATING = 0xFF, SPI_HZ_MAX = 5000000 };
enum { DETAIL_LAYOUT_B = BIT(0), DETAIL_DEAF = BIT(2) };

static uint8_t sum_of(const uint8_t *header, const uint8_t *data)
{
    return (uint8_t)(header[0] + header[1] + header[2] + data[0] + data[1] + data[2] + data[3]);
}

static uint16_t address_in(const uint8_t *frame)
{
    return (uint16_t)load_le(frame + 1, 2);
}

/* Where the data of a read starts on MISO. */
static size_t read_data_offset(bool layout_b)
{
    return 1 + HEADER_BYTES + (layout_b ? 1 : 0);
}

static void prepare_reply(Fpga *fpga)
{
    FpgaState *state = &fpga->state;
    uint8_t *data = state->reply + read_data_offset(fpga->settings.read_layout == LAYOUT_B);
    memset(state->reply, fpga->settings.dummy_byte, sizeof state->reply);
    store_le(data, DATA_BYTES, fpga_read(fpga, address_in(state->received)));
    data[DATA_BYTES] = sum_of(state->received, data);
    property_relied_on(fpga->sim, &fpga->settings.read_layout);
}

static void take_write(Fpga *fpga)
{
    FpgaState *state = &fpga->state;
    const uint8_t *frame = state->received;
    uint16_t address = address_in(frame);
    uint32_t value = (uint32_t)load_le(frame + HEADER_BYTES, DATA_BYTES);
    uint8_t sum = sum_of(frame, frame + HEADER_BYTES);
    if (sum != frame[WRITE_BYTES - 1]) {
        notice_mistake(fpga->sim, "bad-checksum", NULL,
                       "A write to register %02Xh has the checksum %02Xh, but the right one is "
                       "%02Xh. The write is ignored.",
                       address, frame[WRITE_BYTES - 1], sum);
        return;
    }
    if (!fpga_accepts_write(fpga, address))
        return;
    if (state->phase == PHASE_RUNNING) {
        fpga_write(fpga, address, value);
    } else if (state->queued < QUEUE_MAX) {
        notice_assumed(fpga->sim, "early-write", NULL,
                       "The FPGA runs no command in its first 10 ms. Writes are assumed to wait in "
                       "order, while reads give the values as they stand.");
        state->queue_addresses[state->queued] = address;
        state->queue_values[state->queued++] = value;
    } else {
        notice_assumed(fpga->sim, "early-write-lost", NULL,
                       "More than %d writes came before the FPGA ran its first command, and the "
                       "rest are lost.",
                       QUEUE_MAX);
    }
}

void fpga_run_queue(Fpga *fpga)
{
    FpgaState *state = &fpga->state;
    for (size_t i = 0; i < state->queued; i++)
        fpga_write(fpga, state->queue_addresses[i], state->queue_values[i]);
    state->queued = 0;
}

static uint8_t on_select(void *self)
{
    Fpga *fpga = self;
    fpga->state.clocked = 0;
    fpga->state.selected = fpga->state.phase >= PHASE_LISTENING;
    fpga->board.spi->transfer.detail =
        (fpga->settings.read_layout == LAYOUT_B ? DETAIL_LAYOUT_B : 0U) |
        (fpga->state.selected ? 0U : DETAIL_DEAF);
    return fpga->state.selected ? fpga->settings.dummy_byte : FLOATING;
}

static uint8_t on_shift(void *self, uint8_t mosi)
{
    Fpga *fpga = self;
    FpgaState *state = &fpga->state;
    if (state->clocked < WRITE_BYTES)
        state->received[state->clocked] = mosi;
    uint32_t count = ++state->clocked;
    if (count == HEADER_BYTES && state->received[0] <= COMMAND_READ)
        fpga->board.spi->transfer.command =
            fpga_command(fpga->board.sensor_i2c, address_in(state->received),
                         state->received[0] == COMMAND_READ);
    if (!state->selected)
        return FLOATING;
    if (state->received[0] == COMMAND_READ && count > HEADER_BYTES)
        return count < READ_BYTES_MAX ? state->reply[count] : fpga->settings.dummy_byte;
    if (state->received[0] == COMMAND_READ && count == HEADER_BYTES)
        prepare_reply(fpga);
    if (state->received[0] == COMMAND_WRITE && count == WRITE_BYTES)
        take_write(fpga);
    return count < WRITE_BYTES ? mosi : fpga->settings.dummy_byte;
}

static void on_deselect(void *self)
{
    Fpga *fpga = self;
    Sim *sim = fpga->sim;
    uint32_t count = fpga->state.clocked;
    uint8_t command = fpga->state.received[0];
    if (count == 0)
        return;
    if (!fpga->state.selected) {
        /* Reading until the echo comes is a fair way to wait for the FPGA. */
        if (command == COMMAND_WRITE && !fpga->faults[FAULT_CONFIGURATION].active)
            notice_mistake(
                sim, "sent-before-ready", NULL,
                "The host writes before the FPGA has initialised, so the write is lost.");
    } else if (command > COMMAND_READ) {
        notice_mistake(
            sim, "unknown-command", NULL,
            "The command byte is %02Xh, but the FPGA knows only 00h (write) and 01h (read).",
            command);
    } else if (count < (command == COMMAND_WRITE ? WRITE_BYTES : read_data_offset(false) + 1)) {
        notice_mistake(sim, "frame-cut-short", NULL,
                       "The chip select rose after %u bytes. A write takes 8, and a read 9 or 10.",
                       count);
    } else if (count > (command == COMMAND_WRITE ? WRITE_BYTES : READ_BYTES_MAX)) {
        notice_assumed(sim, "extra-bytes", NULL,
                       "A chip select carried %u bytes. Those after the first command are assumed "
                       "to be ignored.",
                       count);
    }
}

static void describe(const Transfer *transfer, Text *out)
{
    const uint8_t *tx = transfer->tx;
    if (transfer->tx_size < HEADER_BYTES || tx[0] > COMMAND_READ)
        return;
    bool read = tx[0] == COMMAND_READ;
    const Command *command = transfer->command;
    if (command)
        text_add(out, command->name);
    else
        text_printf(out, "%s 0x%02X", read ? "read" : "write", address_in(tx));
    size_t offset = read ? read_data_offset(transfer->detail & DETAIL_LAYOUT_B) : HEADER_BYTES;
    if (transfer->detail & DETAIL_DEAF) {
        text_add(out, " (not ready)");
    } else if (transfer->tx_size < offset + DATA_BYTES + (read ? 0 : 1)) {
        text_add(out, " (cut short)");
    } else {
        const uint8_t *data = (read ? transfer->rx : tx) + offset;
        if (command)
            fields_format(read ? command->returns : command->parameters, data, DATA_BYTES, out);
        if (transfer->tx_size > offset + DATA_BYTES && data[DATA_BYTES] != sum_of(tx, data))
            text_add(out, " (bad checksum)");
    }
}

CallStatus fpga_call(void *self, Call *call)
{
    Fpga *fpga = self;
    bool read = call->command->read;
    size_t offset = read_data_offset(fpga->settings.read_layout == LAYOUT_B);
    size_t size = read ? offset + DATA_BYTES + 1 : WRITE_BYTES;
    uint8_t tx[READ_BYTES_MAX] = {read ? COMMAND_READ : COMMAND_WRITE};
    uint8_t rx[READ_BYTES_MAX];
    store_le(tx + 1, 2, call->command->opcode);
    if (!read) {
        memcpy(tx + HEADER_BYTES, call->payload, MIN(call->payload_size, DATA_BYTES));
        tx[WRITE_BYTES - 1] = sum_of(tx, tx + HEADER_BYTES);
    }
    spi_host_transfer(fpga->board.spi, tx, rx, size, 0, 0);
    if (memcmp(rx + 1, tx, read ? HEADER_BYTES : WRITE_BYTES - 1) != 0) {
        error_set(&call->error, "the FPGA did not echo the command");
        return CALL_FAILED;
    }
    if (read && rx[size - 1] != sum_of(tx, rx + offset)) {
        error_set(&call->error, "the reply has the checksum %02Xh, but the right one is %02Xh",
                  rx[size - 1], sum_of(tx, rx + offset));
        return CALL_FAILED;
    }
    call->reply_size = read ? DATA_BYTES : 0;
    memcpy(call->reply, rx + offset, call->reply_size);
    return CALL_DONE;
}

void fpga_link_init(Fpga *fpga)
{
    static const char *const layouts[] = {"a", "b", NULL};
    static const Property settings[] = {
        {"fpga.read_layout", "The layout of a read frame (a has 9 bytes, b has 10)", ROLE_SETTING,
         CHOICE(layouts), SETTING(read_layout), LAYOUT_A,
         ASSUMED("DLPU100A has a dummy byte, but places it only in a figure")},
        {"fpga.dummy_byte", "What MISO carries where it has nothing to say", ROLE_SETTING,
         HEX(0xFF), SETTING(dummy_byte), 0, ASSUMED("DLPU100A gives it no value")},
        {0},
    };
    properties_add(fpga->sim, fpga, settings);
    fpga->target = (SpiTarget){{"FPGA", fpga, fpga->board.power, SPI_HZ_MAX, describe},
                               BIT(0),
                               on_select,
                               on_shift,
                               on_deselect};
    spi_attach(fpga->board.spi, &fpga->target);
}
