/* Power-up, brownout, interrupts and faults (DLPU100A 3.4 and 4.4). */
#include "models/fpga/fpga_private.h"

#include <string.h>

enum { IRQ_AT_EDGE, IRQ_DEBOUNCED };

FlashView fpga_flash(const Fpga *fpga)
{
    const Fault *fault = &fpga->faults[FAULT_FLASH_CORRUPT];
    uint64_t start = (uint64_t)fault->values[0];
    return (FlashView){fpga->board.flash, start,
                       fault->active ? start + (uint64_t)fault->values[1] : start};
}

void fpga_update_pins(Fpga *fpga)
{
    const FpgaState *state = &fpga->state;
    bool shut_down = state->browned_out && wire_high(fpga->board.dmd->parked);
    wire_drive(fpga->done, state->phase >= PHASE_STARTING);
    wire_drive(fpga->reset_oez, state->phase < PHASE_ENABLING || shut_down);
    wire_drive(fpga->discharge, shut_down);
    wire_drive(fpga->host_irq,
               (REGISTER(fpga, FPGA_INTERRUPT_SET) & REGISTER(fpga, FPGA_INTERRUPT_ENABLE)) != 0);
    wire_drive(fpga->board.ready, state->phase == PHASE_RUNNING && !state->browned_out);
}

void fpga_interrupt(Fpga *fpga, uint32_t sources)
{
    REGISTER(fpga, FPGA_INTERRUPT_SET) |= sources;
    fpga_update_pins(fpga);
}

static void watch_supply(void *self)
{
    Fpga *fpga = self;
    bool low = fpga->brownout->level < fpga->settings.brownout_volts ||
               fpga->faults[FAULT_BROWNOUT].active;
    if (!low) {
        timer_stop(&fpga->debounce);
    } else if (fpga->state.phase >= PHASE_STARTING && !fpga->state.browned_out &&
               !timer_running(&fpga->debounce)) {
        timer_after(&fpga->debounce, fpga->settings.debounce_time);
        if (fpga->settings.brownout_irq == IRQ_AT_EDGE)
            fpga_interrupt(fpga, BROWNOUT_IRQ);
    }
}

static void on_brownout(void *self)
{
    Fpga *fpga = self;
    fpga->state.browned_out = true;
    fpga_stop(fpga);
    fpga_interrupt(fpga, fpga->settings.brownout_irq == IRQ_DEBOUNCED ? BROWNOUT_IRQ : 0);
}

static void on_parked(void *self)
{
    Fpga *fpga = self;
    wire_drive(fpga->board.dmd->parked, 1);
    fpga_update_pins(fpga);
}

static void load_configuration(Fpga *fpga)
{
    FlashView flash = fpga_flash(fpga);
    ImageInfo info;
    Error error;
    if (!image_info(&flash, &info, &error)) {
        notice_assumed(
            fpga->sim, "no-default-configuration", NULL,
            "The FPGA is assumed to start with its reset values, because in its flash %s.",
            error.text);
        return;
    }
    for (uint32_t i = 0; i < MIN(info.sequence_count, 2); i++) {
        Sequence sequence = image_sequence(&flash, &info, i);
        fpga->state.sequence_rates[i] = sequence.rate;
        memcpy(&fpga->state.sequence_duties[3 * i], sequence.duty, sizeof sequence.duty);
    }
    for (uint32_t i = 0; i < info.default_count; i++) {
        RegisterWrite write = image_default(&flash, &info, i);
        fpga_write(fpga, write.address, write.value);
    }
}

static void enter(Fpga *fpga, uint8_t phase)
{
    const FpgaSettings *settings = &fpga->settings;
    fpga->state.phase = phase;
    switch (phase) {
    case PHASE_CONFIGURING:
        timer_after(&fpga->boot, settings->init_time);
        break;
    case PHASE_STARTING:
        timer_after(&fpga->boot, settings->oez_time);
        fpga_registers_reset(fpga);
        watch_supply(fpga);
        break;
    case PHASE_ENABLING:
        timer_after(&fpga->boot, settings->irq_time);
        break;
    case PHASE_LISTENING:
        timer_after(&fpga->boot, settings->command_delay);
        load_configuration(fpga);
        fpga_sensor_start(fpga);
        fpga_interrupt(fpga, INIT_DONE_IRQ);
        break;
    case PHASE_RUNNING:
        fpga_begin_playing(fpga);
        fpga_run_queue(fpga);
        break;
    default:
        break;
    }
    fpga_update_light(fpga);
    fpga_update_pins(fpga);
}

static void on_boot_step(void *self)
{
    Fpga *fpga = self;
    bool fails = fpga->state.phase == PHASE_CONFIGURING && fpga->faults[FAULT_CONFIGURATION].active;
    enter(fpga, fails ? PHASE_FAILED : (uint8_t)MIN(fpga->state.phase + 1, PHASE_RUNNING));
}

static void lose_configuration(Fpga *fpga, uint8_t phase)
{
    fpga_stop(fpga);
    timer_stop(&fpga->boot);
    timer_stop(&fpga->debounce);
    timer_stop(&fpga->park);
    if (fpga->board.sensor_i2c)
        timer_stop(&fpga->poll);
    /* Only a full power-down ends a brownout. */
    fpga->state = (FpgaState){.browned_out = fpga->state.browned_out && phase != PHASE_OFF};
    wire_drive(fpga->board.dmd->parked, 1);
    enter(fpga, phase);
}

static void on_power_or_reset(void *self)
{
    Fpga *fpga = self;
    if (!wire_high(fpga->board.power))
        lose_configuration(fpga, PHASE_OFF);
    else if (!wire_high(fpga->programz))
        lose_configuration(fpga, PHASE_HELD);
    else if (fpga->state.phase == PHASE_OFF || fpga->state.phase == PHASE_HELD)
        enter(fpga, wire_high(fpga->initz) ? PHASE_CONFIGURING : PHASE_HELD);
}

static void on_fault(void *self, Fault *fault)
{
    Fpga *fpga = self;
    (void)fault;
    watch_supply(fpga);
    display_changed(&fpga->sim->display);
}

static const FaultType faults[] = {
    [FAULT_FLASH_CORRUPT] =
        {"flash-corrupt",
         "Makes a range of the flash read as 00h",
         "The decoder, at the start of each frame",
         "A frame with bytes in the range sets the sequence abort bit and parks the DMD",
         ASSUMED("DLPU100A does not say what bad data does"),
         {{"address", "The first damaged byte", HEX(FPGA_FLASH_BYTES - 1), 0x90000},
          {"length", "How many bytes", INTEGER(1, FPGA_FLASH_BYTES), FPGA_FLASH_BYTES}},
         .changed = on_fault},
    [FAULT_FRAME_TOO_SHORT] =
        {"frame-too-short",
         "Makes the sequence longer than the frame time",
         "The sequencer, when the next frame begins",
         "The sequence abort bit is set, and the video goes on without the end of each sequence",
         ASSUMED("DLPU100A names the abort bit but not its cause"),
         {{"percent", "The frame time as a part of the sequence", INTEGER(1, 99), 80}}},
    [FAULT_CONFIGURATION] =
        {"configuration-failure",
         "Spoils the bitstream for each configuration that ends while the fault lasts",
         "The FPGA's configuration logic, 230 ms after power-up",
         "DONE and HOST_IRQ stay low and SPI is silent, until a power cycle or a PROGRAMZ pulse",
         GUIDE("table 2-5")},
    [FAULT_BROWNOUT] = {"brownout", "Pulls the brownout detect pin to 0 V", "The brownout detector",
                        "The brownout interrupt; after 100 us the DMD parks until a power cycle",
                        GUIDE("3.4.3"), .changed = on_fault},
};

static const char *const irq_moments[] = {"edge", "debounced", NULL};

static const Property settings[] = {
    {"fpga.init_time", "From power to DONE", ROLE_SETTING, DURATION(1, SECONDS(60)),
     SETTING(init_time), 230e6, GUIDE("table 3-4")},
    {"fpga.oez_time", "From DONE to RESET_OEZ low", ROLE_SETTING, DURATION(1, SECONDS(60)),
     SETTING(oez_time), 8.5e6, GUIDE("table 3-4")},
    {"fpga.irq_time", "From RESET_OEZ low to the initialisation interrupt", ROLE_SETTING,
     DURATION(1, SECONDS(60)), SETTING(irq_time), 1.15e6, GUIDE("table 3-4")},
    {"fpga.command_delay", "From that interrupt until the first commands run", ROLE_SETTING,
     DURATION(0, SECONDS(60)), SETTING(command_delay), 10e6, GUIDE("3.4.1")},
    {"fpga.brownout_threshold", "Below this the detect pin is low", ROLE_SETTING, REAL(0, 1.8, "V"),
     SETTING(brownout_volts), 0.9, GUIDE("table 3-6"), .changed = watch_supply},
    {"fpga.brownout_debounce", "How long the detect pin is low before the DMD parks", ROLE_SETTING,
     DURATION(1, SECONDS(1)), SETTING(debounce_time), 100e3, GUIDE("table 3-5")},
    {"fpga.brownout_irq", "When a brownout raises its interrupt", ROLE_SETTING, CHOICE(irq_moments),
     SETTING(brownout_irq), IRQ_AT_EDGE, GUIDE("3.4.3")},
    {"fpga.park_time", "How long the DMD takes to park, at most", ROLE_SETTING,
     DURATION(1, SECONDS(1)), SETTING(park_time), 500e3, GUIDE("table 3-5")},
    {0},
};

static const StateField state_fields[] = {
    STATE_INDEX(FpgaState, phase, PHASE_RUNNING),
    STATE(FpgaState, browned_out),
    STATE_ARRAY(FpgaState, registers),
    STATE_ARRAY(FpgaState, received),
    STATE_ARRAY(FpgaState, reply),
    STATE(FpgaState, clocked),
    STATE(FpgaState, selected),
    STATE_INDEX(FpgaState, queued, QUEUE_MAX),
    STATE_ARRAY(FpgaState, queue_addresses),
    STATE_ARRAY(FpgaState, queue_values),
    STATE_ARRAY(FpgaState, sequence_rates),
    STATE_ARRAY(FpgaState, sequence_duties),
    STATE_INDEX(FpgaState, player, PLAYER_FROZEN),
    STATE(FpgaState, play_due),
    STATE(FpgaState, by_default),
    STATE(FpgaState, mode),
    STATE(FpgaState, second_due),
    STATE(FpgaState, clip),
    STATE(FpgaState, frames),
    STATE(FpgaState, loops),
    STATE(FpgaState, frame),
    STATE(FpgaState, loop),
    STATE(FpgaState, shown),
    STATE(FpgaState, frames_shown),
    STATE(FpgaState, abort),
    STATE_INDEX(FpgaState, sequence, 1),
    STATE_INDEX(FpgaState, color, NO_COLOR),
    STATE(FpgaState, sequence_start),
    STATE(FpgaState, sequence_time),
    STATE(FpgaState, stretched),
    STATE(FpgaState, sensor_failed),
    STATE(FpgaState, n_factor_sent),
    STATE_INDEX(FpgaState, readings, FILTER_MAX),
    STATE_ARRAY(FpgaState, history),
    {0},
};

Wire *fpga_pin(Fpga *fpga, const char *name, const char *help, Role role, double level)
{
    return wire_add(fpga->sim, &(Property){name, help, role, LEVEL, .initial = level,
                                           .provenance = GUIDE("section 2")});
}

static void add_pins(Fpga *fpga)
{
    fpga->brownout = wire_add(
        fpga->sim,
        &(Property){"supply.brownout",
                    "The input voltage, divided down, at the brownout detect pin", ROLE_INPUT,
                    REAL(0, 5, "V"), .initial = 1.8, .provenance = GUIDE("3.4.3")});
    fpga->programz = fpga_pin(fpga, "pin.programz", "Low clears the configuration", ROLE_INPUT, 1);
    fpga->initz = fpga_pin(fpga, "pin.initz", "Held low, it delays configuration", ROLE_INPUT, 1);
    fpga->done = fpga_pin(fpga, "pin.done", "Configuration has succeeded", ROLE_STATUS, 0);
    fpga->reset_oez =
        fpga_pin(fpga, "pin.reset_oez", "Low enables the DMD's reset drivers", ROLE_STATUS, 1);
    fpga->host_irq = fpga_pin(fpga, "pin.host_irq", "An enabled interrupt is set", ROLE_STATUS, 0);
    fpga->discharge =
        wire_add(fpga->sim, &(Property){"pin.dmd_discharge_en",
                                        "Discharges the DMD's rails once a brownout has parked it",
                                        ROLE_STATUS, LEVEL, .provenance = PIN_ONLY});
    wire_listen(fpga->board.power, on_power_or_reset, fpga);
    wire_listen(fpga->programz, on_power_or_reset, fpga);
    wire_listen(fpga->initz, on_power_or_reset, fpga);
    wire_listen(fpga->brownout, watch_supply, fpga);
}

void fpga_new(Sim *sim, const FpgaWiring *wiring)
{
    Fpga *fpga = sim_allocate(sim, sizeof *fpga);
    fpga->sim = sim;
    fpga->board = *wiring;
    state_add(sim, "fpga", &fpga->state, sizeof fpga->state, state_fields);
    timer_init(sim, &fpga->boot, "fpga.boot", on_boot_step, fpga);
    timer_init(sim, &fpga->debounce, "fpga.debounce", on_brownout, fpga);
    timer_init(sim, &fpga->park, "fpga.park", on_parked, fpga);
    fpga->faults = faults_add(sim, fpga, NULL, faults, COUNT_OF(faults));
    add_pins(fpga);
    properties_add(sim, fpga, settings);
    fpga_status_init(fpga);
    fpga_registers_init(fpga);
    fpga_link_init(fpga);
    fpga_player_init(fpga);
    fpga_light_init(fpga);
    fpga_sensor_init(fpga);
}
