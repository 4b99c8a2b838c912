/* What the FPGA's files share. */
#pragma once

#include "models/fpga/fpga.h"
#include "models/fpga/frame.h"
#include "models/fpga/registers.h"

#define GUIDE(place) DOCUMENTED("DLPU100A " place)
#define PIN_ONLY ASSUMED("DLPU100A names the pin, but not when it is high")

/* The steps of power-up, in order, after the two states in which it does not run. */
enum {
    PHASE_OFF,
    PHASE_FAILED,
    PHASE_HELD,        /* by PROGRAMZ or INITZ */
    PHASE_CONFIGURING, /* until DONE rises */
    PHASE_STARTING,    /* until RESET_OEZ falls */
    PHASE_ENABLING,    /* until the "initialisation done" interrupt */
    PHASE_LISTENING,   /* SPI answers, and writes wait */
    PHASE_RUNNING,
};

enum { PLAYER_STOPPED, PLAYER_PLAYING, PLAYER_FROZEN };
enum { ABORT_NONE, ABORT_BAD_DATA, ABORT_SHORT_FRAME };
enum { RED, GREEN, BLUE, NO_COLOR };
enum { LAYOUT_A, LAYOUT_B };
enum { FAULT_FLASH_CORRUPT, FAULT_FRAME_TOO_SHORT, FAULT_CONFIGURATION, FAULT_BROWNOUT };

/* More writes than fit into the first 10 ms at the top clock rate. */
enum { QUEUE_MAX = 1024 };
enum { WRITE_BYTES = 8, READ_BYTES_MAX = 10, FILTER_MAX = 32, CHECKED_MAX = 16384 };

/* All of it is cleared when the FPGA loses its configuration. */
typedef struct {
    uint8_t phase;
    bool browned_out;
    uint32_t registers[TMP_LOCAL_TEMP / 4 + 1];

    uint8_t received[WRITE_BYTES], reply[READ_BYTES_MAX];
    uint32_t clocked; /* bytes since the chip select fell */
    bool selected;    /* by a chip select that fell while the FPGA was listening */
    uint16_t queued, queue_addresses[QUEUE_MAX];
    uint32_t queue_values[QUEUE_MAX];

    /* The two sequence buffers, loaded from flash. A rate of 0 marks an empty one. */
    uint16_t sequence_rates[2], sequence_duties[2 * 3];

    uint8_t player;
    bool play_due;   /* a play command waits for the next frame */
    bool by_default; /* it came from the default configuration, not from the host */
    uint8_t mode;    /* VCM_CONTROL as it was written with the play bit */
    bool second_due; /* the other configuration of a single pair is still to come */
    uint32_t clip;   /* these three are latched when a configuration begins */
    uint16_t frames, loops;
    uint16_t frame, loop;
    uint32_t shown; /* the address of the frame on show */
    uint64_t frames_shown;
    uint8_t abort;

    uint8_t sequence, color;
    Nanos sequence_start, sequence_time;
    bool stretched; /* by a fault */

    bool sensor_failed;
    uint16_t n_factor_sent; /* with bit 8 set, once there is one */
    uint8_t readings;
    uint16_t history[2 * FILTER_MAX]; /* remote, then local; the latest first */
} FpgaState;

typedef struct {
    Nanos init_time, oez_time, irq_time, command_delay;
    Nanos debounce_time, park_time, frame_time_min, poll_period;
    double brownout_volts;
    uint32_t version;
    uint16_t pwm_full_scale, sequence_rate;
    uint8_t read_layout, dummy_byte, brownout_irq, upright_flip, filter_length, plane_colors;
    uint8_t weights[FRAME_PLANES];
} FpgaSettings;

typedef struct {
    Sim *sim;
    FpgaWiring board;
    FpgaState state;
    FpgaSettings settings;
    SpiTarget target;
    Fault *faults;
    Timer boot, debounce, park, next_frame, next_color, poll;
    Wire *brownout, *programz, *initz;
    Wire *done, *reset_oez, *host_irq, *discharge;
    Wire *led_en, *shunt, *enables[3], *pwm[3], *pwm_select[2];
    /* Frames known to be good, by address, for one revision of the flash. It only saves time. */
    uint64_t checked_revision;
    uint32_t checked[CHECKED_MAX];
} Fpga;

#define REGISTER(fpga, address) ((fpga)->state.registers[(address) / 4])
#define SETTING(member) SLOT(Fpga, settings.member)

/* fpga.c */
void fpga_interrupt(Fpga *fpga, uint32_t sources);
void fpga_update_pins(Fpga *fpga);
FlashView fpga_flash(const Fpga *fpga);
Wire *fpga_pin(Fpga *fpga, const char *name, const char *help, Role role, double level);

/* registers.c */
void fpga_registers_init(Fpga *fpga);
void fpga_registers_reset(Fpga *fpga);
uint32_t fpga_read(Fpga *fpga, uint16_t address);
bool fpga_accepts_write(Fpga *fpga, uint16_t address); /* tells the host's user why not */
void fpga_write(Fpga *fpga, uint32_t address, uint32_t value);

/* link.c */
void fpga_link_init(Fpga *fpga);
void fpga_run_queue(Fpga *fpga); /* after playback by default has begun */
CallStatus fpga_call(void *self, Call *call);

/* player.c */
void fpga_player_init(Fpga *fpga);
void fpga_control_written(Fpga *fpga);
void fpga_begin_playing(Fpga *fpga); /* if a play command is due */
void fpga_stop(Fpga *fpga);

/* light.c */
void fpga_light_init(Fpga *fpga);
void fpga_update_light(Fpga *fpga);
void fpga_run_sequence(Fpga *fpga, Nanos length);

/* sensor.c */
void fpga_sensor_init(Fpga *fpga);
void fpga_sensor_start(Fpga *fpga);
void fpga_sensor_written(Fpga *fpga);
void fpga_sensor_read(Fpga *fpga, uint16_t address); /* names the assumptions that it rests on */

/* status.c */
void fpga_status_init(Fpga *fpga);
