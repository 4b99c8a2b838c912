/* The numbered states, the rails that they switch, the monitors that end them, and the flags. */
#include "models/tps99000/chip.h"

#include <string.h>

enum { DMD_RAILS = BIT(TPS_VOFFSET) | BIT(TPS_VBIAS) | BIT(TPS_VRESET), ALL_RAILS = 0xFF };

static const struct {
    double volts;
    TpsState state; /* which switches it on, and at whose end it must be good */
} rails[TPS_VMAIN] = {
    {1.1, TPS_STATE_1V1_ON},     {1.8, TPS_STATE_1V8_ON},  {3.3, TPS_STATE_3V3_ON},
    {8.5, TPS_STATE_VOFFSET_ON}, {16, TPS_STATE_VBIAS_ON}, {-10, TPS_STATE_VRESET_ON},
};

/* VOFFSET goes last, so that VBIAS is never more than 8.75 V above it. */
static const uint8_t switched_off[TPS_STATE_DISCHARGING + 1] = {
    [TPS_STATE_SHUTDOWN] = ALL_RAILS,
    [TPS_STATE_VBIAS_OFF] = BIT(TPS_VBIAS) | BIT(TPS_VRESET),
    [TPS_STATE_VOFFSET_OFF] = DMD_RAILS,
};

void tps_raise(Tps *chip, unsigned flags)
{
    uint16_t *registers = chip->now.registers;
    registers[TPS_STATUS] |= (uint16_t)flags;
    wire_drive(chip->pins.int_z, !(registers[TPS_STATUS] & registers[TPS_INT_ENABLE]));
}

static double rail_volts(const Tps *chip, unsigned rail)
{
    if (!(chip->now.rails_on & BIT(rail)))
        return 0;
    int fault = rail < TPS_VOFFSET ? FAULT_SYSTEM_RAIL : FAULT_DMD_RAIL;
    return tps_struck(chip, fault, rail % TPS_VOFFSET) ? chip->faults[fault].values[1]
                                                       : rails[rail].volts;
}

static bool rail_is_good(const Tps *chip, unsigned rail)
{
    const TpsSettings *set = &chip->set;
    const double *trips[] = {&set->trip_1v1, &set->trip_1v8, &set->trip_3v3};
    const double *limit = rail < TPS_VOFFSET ? trips[rail] : &set->dmd_power_good;
    double level = rail_volts(chip, rail) * (rail < TPS_VOFFSET ? 1 : 100 / rails[rail].volts);
    if (level < *limit)
        property_relied_on(chip->sim, limit);
    return level >= *limit;
}

static Nanos duration(const Tps *chip)
{
    const TpsSettings *set = &chip->set;
    switch (chip->now.state) {
    case TPS_STATE_SHUTDOWN:
    case TPS_STATE_INIT:
        return chip->now.powered ? set->init_time : NEVER;
    case TPS_STATE_STARTING:
        return set->start_time;
    case TPS_STATE_1V1_ON:
    case TPS_STATE_1V8_ON:
    case TPS_STATE_3V3_ON:
        return set->rail_time;
    case TPS_STATE_RELEASING:
        return set->release_time;
    case TPS_STATE_VOFFSET_ON:
    case TPS_STATE_VBIAS_ON:
    case TPS_STATE_VRESET_ON:
        return set->dmd_rail_time;
    case TPS_STATE_PARKING:
        return set->park_time;
    case TPS_STATE_VBIAS_OFF:
    case TPS_STATE_VOFFSET_OFF:
        return set->discharge_time / 3;
    case TPS_STATE_DISCHARGING:
        return set->discharge_time - set->discharge_time / 3 * 2;
    default:
        return NEVER;
    }
}

/* The pins follow in tps_review(), once the state has come to rest. */
static void enter(Tps *chip, TpsState state)
{
    TpsMemory *now = &chip->now;
    now->state = (uint8_t)state;
    now->registers[TPS_STATUS] |= TPS_FLAG_STATE_CHANGE;
    now->rails_on &= (uint8_t)~switched_off[state];
    for (unsigned rail = 0; rail < TPS_VMAIN; rail++)
        now->rails_on |= (uint8_t)(rails[rail].state == state ? BIT(rail) : 0);
    if (state <= TPS_STATE_STANDBY)
        now->ending = ENDING_NONE;
    if (state == TPS_STATE_SHUTDOWN || state == TPS_STATE_RELEASING)
        tps_registers_reset(chip);
    now->has_run |= state == TPS_STATE_STANDBY;
    Nanos span = duration(chip);
    timer_start(&chip->step, span == NEVER ? NEVER : chip->sim->now + span, 0);
}

static void park(Tps *chip, uint8_t ending)
{
    TpsMemory *now = &chip->now;
    now->ending = MAX(now->ending, ending);
    now->registers[TPS_CONTROL] = 0;
    if (ending != ENDING_STANDBY)
        tps_set_watchdogs(chip, 0);
    if (now->state <= TPS_STATE_OFF)
        now->ending = ENDING_NONE;
    else if (now->state < TPS_STATE_STANDBY)
        enter(chip, TPS_STATE_SHUTDOWN);
    else if (now->state < TPS_STATE_PARKING)
        enter(chip, TPS_STATE_PARKING);
}

static void lose_rail(Tps *chip, unsigned rail, uint16_t dmd_flag)
{
    chip->now.registers[TPS_PG_FAULTS] |= (uint16_t)BIT(rail);
    if (BIT(rail) & DMD_RAILS) {
        chip->now.registers[TPS_STATUS] |= dmd_flag;
        park(chip, ENDING_STANDBY);
    } else {
        chip->now.cause = TPS_CAUSE_POWER_CYCLE;
        park(chip, ENDING_POWER_DOWN);
    }
}

static void watch_rails(Tps *chip)
{
    for (unsigned rail = 0; rail < TPS_VMAIN; rail++) {
        unsigned state = chip->now.state;
        bool released = BIT(rail) & DMD_RAILS && state >= TPS_STATE_PARKING;
        if (state > rails[rail].state && !released && !rail_is_good(chip, rail))
            lose_rail(chip, rail, TPS_FLAG_DMD_RAIL_FAULT);
    }
}

/* Returns the flags whose cause is present. Starts the chip if nothing holds it off. */
static unsigned watch_world(Tps *chip)
{
    TpsMemory *now = &chip->now;
    const TpsSettings *set = &chip->set;
    double die = tps_die_celsius(chip);
    bool warm = die >= set->die_warning;
    bool starved = chip->pins.rails[TPS_VMAIN]->level < set->trip_vmain;
    bool unwanted = !wire_high(chip->pins.proj_on);
    now->hot = die >= set->die_shutdown || (now->hot && warm);
    if (warm || now->hot)
        property_relied_on(chip->sim, now->hot ? &set->die_shutdown : &set->die_warning);
    if (starved) {
        property_relied_on(chip->sim, &set->trip_vmain);
        now->registers[TPS_PG_FAULTS] |= BIT(TPS_VMAIN);
    }
    if (starved || now->hot || unwanted) {
        if (starved || !now->has_run)
            now->cause = TPS_CAUSE_POWER_CYCLE;
        else
            now->cause = now->hot ? TPS_CAUSE_DIE_HOT : TPS_CAUSE_PROJ_ON;
        park(chip, ENDING_POWER_DOWN);
    } else if (now->state == TPS_STATE_OFF) {
        enter(chip, TPS_STATE_STARTING);
    }
    return (unwanted ? TPS_FLAG_PROJ_ON_LOW : 0U) | (now->hot ? TPS_FLAG_DIE_HOT : 0U) |
           (warm ? TPS_FLAG_DIE_WARNING : 0U);
}

static unsigned watch_registers(Tps *chip)
{
    const uint16_t *registers = chip->now.registers;
    unsigned flags = (registers[TPS_ADC_ERRORS] ? TPS_FLAG_ADC_ERROR : 0U) |
                     (registers[TPS_PG_FAULTS] ? TPS_FLAG_PG_FAULT : 0U);
    chip->now.locked &= !chip->faults[FAULT_LOCK].active;
    for (unsigned group = 0; group < 3 && chip->now.locked; group++) {
        if (registers[TPS_CHECKSUM + group] != tps_checksum(registers, group))
            flags |= (unsigned)TPS_FLAG_CHECKSUM_ADC << group;
    }
    return flags;
}

static void follow_control(Tps *chip)
{
    unsigned state = chip->now.state;
    unsigned control = chip->now.registers[TPS_CONTROL];
    TpsState lit = control & TPS_LIGHT_ON ? TPS_STATE_DISPLAY : TPS_STATE_READY;
    if (state < TPS_STATE_STANDBY || state >= TPS_STATE_PARKING)
        return;
    if (!(control & TPS_DMD_ON)) {
        if (state != TPS_STATE_STANDBY)
            enter(chip, TPS_STATE_PARKING);
    } else if (state == TPS_STATE_STANDBY) {
        enter(chip, TPS_STATE_VOFFSET_ON);
    } else if (state >= TPS_STATE_READY && state != lit) {
        enter(chip, lit);
    }
}

static void watch_power(Tps *chip)
{
    TpsMemory *now = &chip->now;
    if (now->powered == wire_high(chip->board.power))
        return;
    now->powered = !now->powered;
    now->has_run = now->hot = false;
    now->cause = TPS_CAUSE_POWER_CYCLE;
    memset(now->registers, 0, sizeof now->registers);
    memset(now->captured, 0, sizeof now->captured);
    enter(chip, TPS_STATE_SHUTDOWN);
}

void tps_review(void *self)
{
    Tps *chip = self;
    const TpsMemory *now = &chip->now;
    unsigned flags = 0;
    watch_power(chip);
    if (now->powered) {
        watch_rails(chip);
        flags = watch_world(chip);
        follow_control(chip);
        flags |= watch_registers(chip);
    }
    tps_raise(chip, flags | tps_analog_update(chip));
    wire_drive(chip->board.light, now->state == TPS_STATE_DISPLAY);
    wire_drive(chip->pins.park_z, now->state >= TPS_STATE_STANDBY && now->ending == ENDING_NONE);
    wire_drive(chip->pins.reset_z, now->state >= TPS_STATE_STANDBY);
    for (unsigned rail = TPS_VMAIN; rail-- > 0;)
        wire_drive(chip->pins.rails[rail], rail_volts(chip, rail));
}

static void on_step(void *self)
{
    static const TpsState after_park[] = {TPS_STATE_STANDBY, TPS_STATE_STANDBY, TPS_STATE_RELEASING,
                                          TPS_STATE_SHUTDOWN};
    Tps *chip = self;
    unsigned state = chip->now.state;
    unsigned rail = 0;
    while (rail < TPS_VMAIN && rails[rail].state != state)
        rail++;
    if (rail < TPS_VMAIN && !rail_is_good(chip, rail))
        lose_rail(chip, rail, TPS_FLAG_DMD_RAIL_INIT);
    else
        enter(chip, state == TPS_STATE_DISCHARGING ? after_park[chip->now.ending] : state + 1);
    tps_review(chip);
}

void tps_order_reset(Tps *chip, TpsCause cause)
{
    bool alone = cause == TPS_CAUSE_CONTROLLER_ONLY;
    uint8_t ending = alone ? ENDING_CONTROLLER_RESET : ENDING_POWER_DOWN;
    if (chip->now.state >= TPS_STATE_STANDBY && ending > chip->now.ending) {
        chip->now.cause = (uint8_t)cause;
        park(chip, ending);
    }
    tps_review(chip);
}

static void trip_wd1(Tps *chip, const Nanos *limit)
{
    property_relied_on(chip->sim, limit);
    chip->now.registers[TPS_STATUS] |= TPS_FLAG_WD1;
    tps_order_reset(chip, TPS_CAUSE_WD1);
}

static void on_wd1_late(void *self)
{
    Tps *chip = self;
    trip_wd1(chip, &chip->set.wd1_latest);
}

static void restart_wd1(Tps *chip)
{
    chip->now.wd1_served = chip->sim->now;
    /* A service at the last instant of the window is in time. */
    timer_after(&chip->wd1, chip->set.wd1_latest + 1);
}

void tps_serve_wd1(Tps *chip, uint16_t key)
{
    if (!timer_running(&chip->wd1) || key != TPS_WD1_KEY)
        return;
    if (chip->sim->now - chip->now.wd1_served < chip->set.wd1_earliest)
        trip_wd1(chip, &chip->set.wd1_earliest);
    else
        restart_wd1(chip);
}

static void on_wd2_late(void *self)
{
    Tps *chip = self;
    property_relied_on(chip->sim, &chip->set.wd2_timeout);
    tps_raise(chip, TPS_FLAG_WD2);
    if (chip->now.registers[TPS_WATCHDOGS] & TPS_WD2_RESETS)
        tps_order_reset(chip, TPS_CAUSE_WD2);
}

static void on_seq_start(void *self)
{
    Tps *chip = self;
    if (wire_high(chip->pins.seq_start) && timer_running(&chip->wd2))
        timer_every(&chip->wd2, chip->set.wd2_timeout);
}

void tps_set_watchdogs(Tps *chip, uint16_t bits)
{
    chip->now.registers[TPS_WATCHDOGS] = bits;
    if (!(bits & TPS_WD1_ON))
        timer_stop(&chip->wd1);
    else if (!timer_running(&chip->wd1))
        restart_wd1(chip);
    if (!(bits & TPS_WD2_ON))
        timer_stop(&chip->wd2);
    else if (!timer_running(&chip->wd2))
        timer_every(&chip->wd2, chip->set.wd2_timeout);
}

void tps_sequencer_init(Tps *chip)
{
    timer_init(chip->sim, &chip->step, "tps99000.step", on_step, chip);
    timer_init(chip->sim, &chip->wd1, "tps99000.wd1", on_wd1_late, chip);
    timer_init(chip->sim, &chip->wd2, "tps99000.wd2", on_wd2_late, chip);
    wire_listen(chip->pins.seq_start, on_seq_start, chip);
    wire_listen(chip->board.power, tps_review, chip);
    wire_listen(chip->board.ambient, tps_review, chip);
    wire_listen(chip->pins.proj_on, tps_review, chip);
    wire_listen(chip->pins.rails[TPS_VMAIN], tps_review, chip);
}
