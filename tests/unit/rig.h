/*
 * What the Check suites share. A suite defines `add_tests`, and works on the board in `sim`, which
 * it makes with rig_start() and which is freed after each test. Bytes are written as on the wire.
 */
#pragma once

#include "sim/core/sim.h"

#include <check.h>

void add_tests(TCase *tests);

extern Sim *sim;

void rig_new(const Board *board); /* not yet started, so that straps and settings can be set */
void rig_start(const Board *board);

void run_for(Nanos span);
double get(const char *property);
const char *get_text(const char *property);
void set(const char *property, double value);
/* Runs until the property has the value, and returns how long that took. Fails after `limit`. */
Nanos until(const char *property, double value, Nanos limit);

/* `parameters` is like "byte=3 bit=0", or "". */
void inject(const char *fault, const char *parameters);
void clear(const char *fault);

/* These return the bytes read, or for I2C the outcome's name if it failed. */
const char *spi(const char *bus, const char *tx);
const char *i2c(const char *bus, uint8_t address, const char *tx, size_t read);

uint64_t notice_count(const char *name);

/* A seeded generator for property tests: a number below `limit`. */
uint32_t random_below(uint64_t *seed, uint32_t limit);
