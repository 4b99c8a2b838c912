/* The FPGA's registers and their bits, under the names that DLPU100A section 7 gives them. */
#pragma once

#include "sim/core/command.h"

enum { FPGA_CLOCK_HZ = 40000000 };

enum {
    FPGA_INTERRUPT_CLEAR = 0x00,
    FPGA_INTERRUPT_SET = 0x04,
    FPGA_INTERRUPT_ENABLE = 0x08,
    FPGA_VERSION = 0x10,
    FMT_FLIP = 0x20,
    RSC_SEQBUF_SELECT = 0x44,
    PWM_CONTROL = 0x50,
    VCM_FRAME_RATE = 0x60,
    VCM_START_ADDR1 = 0x64,
    VCM_CONFIG1 = 0x68,
    VCM_START_ADDR2 = 0x6C,
    VCM_CONFIG2 = 0x70,
    VCM_CONTROL = 0x74,
    VCM_STATUS = 0x78,
    TMP_CTRL = 0x90,
    TMP_STATUS = 0x94,
    TMP_REMOTE_TEMP = 0x98,
    TMP_LOCAL_TEMP = 0x9C,
};

enum {
    INIT_DONE_IRQ = BIT(1),
    BROWNOUT_IRQ = BIT(2),
    VID_LOOP_COMP_IRQ = BIT(3),
    VID_CONFIG_COMP_IRQ = BIT(4),
};
enum { SHORT_FLIP = BIT(0), LONG_FLIP = BIT(4) };
enum { PWM_DUTY_BITS = 10, PWM_DUTY_MAX = 1023, PWM_EN = BIT(30) };
enum { LOOP_COUNT_SHIFT = 12, COUNT_MASK = 0xFFF };
enum {
    VCM_PLAY = BIT(0),
    VCM_STOP = BIT(1),
    VCM_AUTOSTOP = BIT(2),
    VCM_BUF_PTR = BIT(3),
    VCM_LOOP_CONFIGS = BIT(4),
    VCM_TOGGLE_CONFIGS = BIT(5),
};
enum { VCM_VID_IN_PROGRESS = BIT(0), VCM_CURR_CONFIG_PTR = BIT(1), VCM_SEQABORT_ERR = BIT(2) };
enum { TMP_ADDRESS_SHIFT = 8, TMP_CTRLLEN = BIT(16) };
enum { TMP_PASS = BIT(0), TMP_VALID = BIT(1) };
enum { TMP_FILTERED_SHIFT = 16 };

/* Each gives NULL if there is none. `sensor` is false for the DLP2021-Q1, which has no TMP_*. */
const Command *fpga_command(bool sensor, uint32_t address, bool read);
const Command *fpga_write_command(bool sensor, const char *name, Error *error);
