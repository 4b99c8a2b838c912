/* What the parts of the TPS99000-Q1 model share. */
#pragma once

#include "models/tps99000/tps99000.h"

enum { TPS_ADDRESSES = 128 };

/* Where a park that the chip has ordered leads. A later order can only go further. */
enum { ENDING_NONE, ENDING_STANDBY, ENDING_CONTROLLER_RESET, ENDING_POWER_DOWN };

enum {
    FAULT_DMD_RAIL,
    FAULT_SYSTEM_RAIL,
    FAULT_BANDGAP,
    FAULT_CLOCK,
    FAULT_HEAT,
    FAULT_LOCK,
    FAULT_CORRUPTION,
    FAULT_ADC,
    FAULT_DAC,
    FAULT_LED_SEL,
    FAULT_LED_OPEN,
    FAULT_LED_SHORT,
    FAULT_PHOTODIODE,
    FAULT_BRIGHTNESS,
};

/* The frame in progress on one port. */
typedef struct {
    uint32_t size; /* so far */
    uint8_t command, count;
    uint8_t mosi_xor, miso_xor;
    uint16_t word; /* the one going out */
    uint8_t data[2 * TPS_WORDS_MAX];
} TpsFrame;

typedef struct {
    uint16_t registers[TPS_REGISTERS];
    uint8_t state, cause, ending;
    uint8_t rails_on; /* BIT(rail) */
    bool powered;
    bool has_run; /* RESET_Z has risen since the power came */
    bool hot;     /* from the shutdown temperature until below the warning */
    bool locked;
    bool filter_charged; /* TIA2 has been over its threshold for the filter's time */
    Nanos wd1_served;
    uint16_t captured[TPS_CHANNELS]; /* at SEQ_START */
    bool capture_holds;              /* no input has moved since, so another would be the same */
} TpsMemory;

typedef struct {
    Nanos init_time, start_time, rail_time, release_time, dmd_rail_time, park_time, discharge_time;
    Nanos wd1_earliest, wd1_latest, wd2_timeout, filter_time;
    double trip_1v1, trip_1v8, trip_3v3, trip_vmain, dmd_power_good;
    double die_rise, die_warning, die_shutdown;
    double adc_in3, adc_in4;
    uint16_t revision;
} TpsSettings;

typedef struct Tps Tps;
typedef struct TpsRegister TpsRegister;

typedef struct {
    SpiTarget target;
    Tps *chip;
    Bus *bus;
    TpsFrame frame;
} TpsPort;

struct Tps {
    TpsMemory now;
    TpsSettings set;
    Sim *sim;
    Tps99000Wiring board;
    Tps99000Pins pins;
    Fault *faults;
    Timer step, wd1, wd2, filter;
    TpsPort spi1, spi2;
    const TpsRegister *reads[TPS_ADDRESSES], *writes[TPS_ADDRESSES]; /* the table, by address */
};

extern const char *const tps_causes[];
extern const char *const tps_adc_outcomes[];

/* True while the fault is active and its first parameter picks `which`. */
static inline bool tps_struck(const Tps *chip, int fault, unsigned which)
{
    return chip->faults[fault].active && chip->faults[fault].values[0] == which;
}

/* sequencer.c: the states, the rails, the watchdogs and the flags. */
void tps_sequencer_init(Tps *chip);
void tps_review(void *self); /* after any change of the world or of a register that steers */
void tps_raise(Tps *chip, unsigned flags);
void tps_order_reset(Tps *chip, TpsCause cause);
void tps_set_watchdogs(Tps *chip, uint16_t bits);
void tps_serve_wd1(Tps *chip, uint16_t key);

/* analog.c: the LED loop, the photodiodes, the die and the ADC. */
void tps_analog_init(Tps *chip);
unsigned tps_analog_update(Tps *chip); /* returns the flags whose cause is present */
double tps_die_celsius(const Tps *chip);
unsigned tps_measure_clock(const Tps *chip);
unsigned tps_led_sel(const Tps *chip);
uint16_t tps_drive_errors(const Tps *chip);
uint16_t tps_convert(const Tps *chip, unsigned channel);

/* registers.c: the table. */
struct TpsRegister {
    Command command;
    uint8_t words;
    uint16_t reset;
    uint16_t (*read)(const Tps *chip, unsigned address); /* NULL for what is kept */
    void (*write)(Tps *chip, unsigned address, uint16_t word);
};

void tps_registers_init(Tps *chip);
void tps_registers_reset(Tps *chip); /* all but the flags and their details */
void tps_corrupt(Tps *chip);         /* does what the corruption fault asks, if it is active */
const TpsRegister *tps_register_at(unsigned address, bool read);

/* ports.c: frames, and the same from the host's side. */
void tps_ports_init(Tps *chip);
CallStatus tps_call(void *self, Call *call);
