#include "sim/core/wire.h"

#include "sim/core/parse.h"
#include "sim/core/sim.h"

#include <string.h>

Wire *wire_add(Sim *sim, const Property *row)
{
    Wire *wire = sim_allocate(sim, sizeof *wire);
    Property property = *row;
    property.slot = (Slot)SLOT(Wire, level);
    property.changed = wire_notify;
    *wire = (Wire){.name = row->name, .level = row->initial, .sim = sim};
    wire->property = property_add(sim, wire, &property);
    list_add(&sim->wires, wire);
    return wire;
}

void wire_listen(Wire *wire, void (*changed)(void *self), void *self)
{
    WireListener **link = &wire->listeners;
    while (*link)
        link = &(*link)->next;
    *link = sim_allocate(wire->sim, sizeof **link);
    **link = (WireListener){.changed = changed, .self = self};
}

void wire_notify(void *wire)
{
    const Wire *changed = wire;
    SIM_TELL(changed->sim, wire, changed);
    for (const WireListener *listener = changed->listeners; listener; listener = listener->next)
        listener->changed(listener->self);
}

Wire *wire_find_pin(const Sim *sim, const char *name, Error *error)
{
    Nearest nearest = {.typed = name};
    for (size_t i = 0; i < sim->wires.count; i++) {
        Wire *wire = sim->wires.items[i];
        const char *own = wire_pin_name(wire);
        if (!wire_is_logic(wire))
            continue;
        if (same_name(name, wire->name) || same_name(name, own))
            return wire;
        nearest_offer(&nearest, strchr(name, '.') ? wire->name : own);
    }
    nearest_report(&nearest, "pin", error);
    return NULL;
}

const char *wire_pin_name(const Wire *wire)
{
    bool pin = strncmp(wire->name, "pin.", 4) == 0 || strncmp(wire->name, "strap.", 6) == 0;
    return pin ? strchr(wire->name, '.') + 1 : wire->name;
}
