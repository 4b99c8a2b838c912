#include "sim/core/wire.h"

#include "sim/core/sim.h"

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
