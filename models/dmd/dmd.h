/*
 * A micromirror array with its light. It shows what its controller draws while the mirrors are
 * unparked and the light is on, and black otherwise.
 *
 * Not modelled: the link from the controller, which hands over whole pictures; the mirrors'
 * timing; self-heating, so `dmd.temperature` is only what a test sets.
 */
#pragma once

#include "sim/core/sim.h"

typedef struct {
    uint32_t columns, rows;
    bool diamond;
    Provenance provenance;
} DmdGeometry;

typedef struct {
    Wire *temperature; /* dmd.temperature, which a sensor's diode follows */
    Wire *parked;      /* dmd.parked, driven by the controller; high at the start */
    Wire *light;       /* dmd.light, driven by whatever drives the LEDs */
    Wire *lit;         /* dmd.lit */
    /* Set by the controller, which also calls display_changed() when it would draw otherwise. */
    void (*draw)(void *self, Picture *mirrors);
    void *controller;
    Sim *sim;
} Dmd;

/* Becomes the board's display. */
Dmd *dmd_new(Sim *sim, const DmdGeometry *geometry);
