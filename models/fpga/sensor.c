/*
 * Polling the TMP411 (DLPU100A 4.2). What goes over the bus is assumed: each poll writes the
 * N-factor, then reads the status and both temperatures. A failed poll leaves the last values,
 * and so does one whose readings were converted before a new N-factor arrived.
 */
#include "models/fpga/fpga_private.h"
#include "models/tmp411/tmp411.h"

#include <string.h>

enum { N_FACTOR_KNOWN = BIT(8) };

static bool exchange(Fpga *fpga, const uint8_t *tx, size_t tx_size, uint8_t *rx, size_t rx_size)
{
    uint8_t address = REGISTER(fpga, TMP_CTRL) >> TMP_ADDRESS_SHIFT & 0x7F;
    return i2c_chip_write_read(fpga->board.sensor_i2c, address, tx, tx_size, rx, rx_size) ==
           OUTCOME_DONE;
}

/* The raw reading, beside the mean of the latest ones. */
static uint32_t filter(const Fpga *fpga, uint16_t *history, const uint8_t reading[2])
{
    unsigned count = MIN(fpga->state.readings, fpga->settings.filter_length);
    memmove(history + 1, history, (FILTER_MAX - 1) * sizeof *history);
    history[0] = (uint16_t)tmp411_sixteenths(reading, false);
    unsigned sum = 0;
    for (unsigned i = 0; i < count; i++)
        sum += history[i];
    return (sum + count / 2) / MAX(count, 1) << TMP_FILTERED_SHIFT | history[0];
}

static void on_poll(void *self)
{
    Fpga *fpga = self;
    FpgaState *state = &fpga->state;
    timer_after(&fpga->poll, fpga->settings.poll_period);
    if (!(REGISTER(fpga, TMP_CTRL) & TMP_CTRLLEN))
        return;
    uint8_t n_factor = (uint8_t)REGISTER(fpga, TMP_CTRL);
    bool corrected = state->n_factor_sent == (N_FACTOR_KNOWN | n_factor);
    uint8_t status;
    uint8_t remote[2];
    uint8_t local[2];
    state->sensor_failed = !(exchange(fpga, (uint8_t[]){TMP411_N_FACTOR, n_factor}, 2, NULL, 0) &&
                             exchange(fpga, (uint8_t[]){TMP411_STATUS}, 1, &status, 1) &&
                             exchange(fpga, (uint8_t[]){TMP411_REMOTE}, 1, remote, 2) &&
                             exchange(fpga, (uint8_t[]){TMP411_LOCAL}, 1, local, 2));
    if (state->sensor_failed) {
        REGISTER(fpga, TMP_STATUS) = 0;
        state->readings = 0;
        return;
    }
    state->n_factor_sent = N_FACTOR_KNOWN | n_factor;
    if (!corrected)
        return;
    state->readings = (uint8_t)MIN(state->readings + 1, FILTER_MAX);
    REGISTER(fpga, TMP_STATUS) = status & TMP411_OPEN ? TMP_VALID : TMP_VALID | TMP_PASS;
    REGISTER(fpga, TMP_REMOTE_TEMP) = filter(fpga, state->history, remote);
    REGISTER(fpga, TMP_LOCAL_TEMP) = filter(fpga, state->history + FILTER_MAX, local);
}

void fpga_sensor_start(Fpga *fpga)
{
    if (fpga->board.sensor_i2c)
        timer_after(&fpga->poll, 0);
}

void fpga_sensor_written(Fpga *fpga)
{
    if (REGISTER(fpga, TMP_CTRL) & TMP_CTRLLEN) {
        if (!(REGISTER(fpga, TMP_STATUS) & TMP_VALID))
            fpga_sensor_start(fpga);
        return;
    }
    REGISTER(fpga, TMP_STATUS) = 0;
    fpga->state.sensor_failed = false;
    fpga->state.readings = 0;
}

void fpga_sensor_read(Fpga *fpga, uint16_t address)
{
    if (address == TMP_STATUS)
        notice_assumed(
            fpga->sim, "tmp-pass", NULL,
            "TMP_PASS is assumed to mean that the TMP411 answers and finds its diode connected.");
    else
        property_relied_on(fpga->sim, &fpga->settings.filter_length);
}

void fpga_sensor_init(Fpga *fpga)
{
    static const Property settings[] = {
        {"fpga.poll_period", "From one poll of the TMP411 to the next", ROLE_SETTING,
         DURATION(MS(10), SECONDS(60)), SETTING(poll_period), 125e6, GUIDE("4.2")},
        {"fpga.temperature_filter", "How many readings a filtered temperature is the mean of",
         ROLE_SETTING, INTEGER(1, FILTER_MAX), SETTING(filter_length), 8,
         ASSUMED("DLPU100A does not describe the filter")},
        {0},
    };
    if (!fpga->board.sensor_i2c)
        return;
    timer_init(fpga->sim, &fpga->poll, "fpga.poll", on_poll, fpga);
    properties_add(fpga->sim, fpga, settings);
}
