/*
 * The dynamic ground projection FPGA of the DLP3021-Q1 and DLP2021-Q1 (DLPU100A). It plays bit
 * planes from flash on the DMD, drives the LEDs, and serves registers on SPI.
 *
 * Known inaccuracies: it reads the flash's Memory directly, so the octal link is no bus and takes
 * no time. The bitstream and the DMD sequences are not read. The PWM outputs are duty cycles, not
 * pulses, and each LED has one slot in a frame. TI's internal registers do nothing.
 */
#pragma once

#include "models/dmd/dmd.h"
#include "models/fpga/plane.h"

typedef struct {
    Bus *spi;
    Bus *sensor_i2c; /* NULL on the DLP2021-Q1 */
    const Memory *flash;
    Dmd *dmd;
    Grid grid;
    Wire *power;
    Wire *ready;
} FpgaWiring;

/* Also adds the FPGA's pins, `supply.brownout`, and the `board.*` status properties. */
void fpga_new(Sim *sim, const FpgaWiring *wiring);
