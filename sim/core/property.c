#include "sim/core/property.h"

#include "sim/core/parse.h"
#include "sim/core/sim.h"

Property *property_add(Sim *sim, void *self, const Property *row)
{
    Property *property = sim_allocate(sim, sizeof *property);
    *property = *row;
    property->self = self;
    if (row->role != ROLE_STATUS)
        slot_store(row->slot, self, row->initial);
    list_add(&sim->properties, property);
    return property;
}

void properties_add(Sim *sim, void *self, const Property *table)
{
    for (; table->name; table++)
        property_add(sim, self, table);
}

Property *property_find(const Sim *sim, const char *name, Error *error)
{
    return find_named(&sim->properties, name, "property", error);
}

double property_get(const Property *property)
{
    return property->get ? property->get(property->self)
                         : slot_load(property->slot, property->self);
}

void property_format(const Property *property, Text *out)
{
    if (property->print)
        property->print(property->self, out);
    else
        type_format(&property->type, property_get(property), out);
}

bool property_accepts(const Property *property, double value, Error *error)
{
    if (property->role == ROLE_STATUS)
        return refuse(error, "%s is read only", property->name);
    return type_check(&property->type, value, error) || within(error, "%s: ", property->name);
}

void property_set(Sim *sim, Property *property, double value)
{
    bool differs = value != property_get(property);
    slot_store(property->slot, property->self, value);
    property->corrected = true;
    if (differs && sim->started && property->changed)
        property->changed(property->self);
}

void property_relied_on(Sim *sim, const void *storage)
{
    for (size_t i = 0; i < sim->properties.count && !sim->on_inner_transfer; i++) {
        const Property *property = sim->properties.items[i];
        if (property->role != ROLE_SETTING ||
            (const char *)property->self + property->slot.offset != storage)
            continue;
        if (property->provenance.basis == BASIS_ASSUMED && !property->corrected) {
            Text value = {0};
            property_format(property, &value);
            notice_assumed(sim, property->name, NULL, "%s: assumed to be %s.", property->help,
                           value.data);
            text_free(&value);
        }
        return;
    }
}
